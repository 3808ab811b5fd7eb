"""A whole penalty from three functions: a norm, its proximal map and its dual norm."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from farsa.arrays import Array, Indices, Vector, scatter
from farsa.terms.layout import Layout
from farsa.terms.penalty import BoundPenalty, Penalty, as_weights, entry_variables, multiply
from farsa.terms.triangles import TriangleLayout


class Norm(Penalty):
    """lam times a norm. A subclass's functions leave lam out, and get arrays in the shape of x."""

    def __init__(self, lam: float) -> None:
        self.lam = as_weights(lam, "lam")
        if self.lam.ndim:
            raise ValueError(f"lam must be one number for {type(self).__name__}")

    @abstractmethod
    def value(self, x: Vector) -> float: ...

    @abstractmethod
    def prox(self, v: Vector, step: float) -> Vector:
        """The x that minimises |x - v|^2 / 2 + step * value(x), for a step above 0."""

    @abstractmethod
    def dual_norm(self, gradient: Vector) -> float:
        """The largest gradient'x for value(x) <= 1."""

    def arranged(self, entries: Indices) -> Indices:
        """The entries of x in the shape that the functions want. It may refuse that of x."""
        return entries

    def bind(self, layout: Layout) -> BoundPenalty:
        name = f"a {type(self).__name__}"
        if isinstance(layout, TriangleLayout):
            raise ValueError(f"{name} cannot be combined with InverseCovariance; use L1")
        places = self.arranged(entry_variables(layout))
        return WholeNorm(name, self, float(self.lam), places, layout.intercepts)


@dataclass(eq=False)
class WholeNorm(BoundPenalty):
    """A `Norm` on a loss's variables. It does not split, so a working set holds them all."""

    name: str
    norm: Norm
    lam: float
    places: Indices  # of the norm's entries among the variables
    intercepts: Indices

    def value(self, x: Vector) -> float:
        entries = x[self.places]
        if not np.isfinite(entries).all():
            return np.inf
        return self.lam * float(self.norm.value(entries)) if entries.any() else 0.0

    def prox(self, x: Vector, gradient: Vector, curvatures: Any) -> Vector:
        moved = x - gradient / curvatures
        step = self.lam / (curvatures[self.places.flat[0]] if np.ndim(curvatures) else curvatures)
        if step > 0 and np.isfinite(moved).all():  # a trial that overflows is rejected anyway
            moved[self.places] = self.norm.prox(moved[self.places], step) if step < np.inf else 0
        return moved

    def curvatures(self, diagonal: Vector) -> Vector:
        curvatures = diagonal.copy()
        curvatures[self.places] = diagonal[self.places].max()
        return curvatures

    def scaled(self, factor: float, unless: Array | None = None) -> "WholeNorm":
        return replace(self, lam=float(multiply(np.array([self.lam]), factor)[0]))

    def nearest_allowed(self, x: Vector) -> Vector:
        return x if self.lam < np.inf else scatter(x[self.intercepts], self.intercepts, len(x))

    def pressure(self, gradient: Vector) -> Vector:
        pressure = np.zeros(len(gradient))
        pressure[self.places] = self.norm.dual_norm(gradient[self.places]) / (self.lam or np.inf)
        return pressure

    def free_variables(self, x: Vector, gradient: Vector) -> Indices:
        return self.intercepts if self.lam else np.arange(len(x))
