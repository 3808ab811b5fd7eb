"""What the methods need of a penalty: a sum of norms, perhaps with a ridge."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from farsa.arrays import Array, Indices, Vector, as_real, place, spell
from farsa.terms.faces import Face, Orthant
from farsa.terms.layout import Layout
from farsa.terms.packed_penalty import PackedPenalty


class Penalty(ABC):
    """A penalty as the user states it."""

    @abstractmethod
    def bind(self, layout: Layout) -> "BoundPenalty":
        """The penalty on a loss's variables. It leaves the intercepts alone."""


class BoundPenalty(ABC):
    """The ridge, sum of ridge_j x_j^2 / 2, is smooth, so the methods treat it as part of the loss:
    `value` leaves it out, and a `gradient` given to any other method includes it.
    """

    name: str  # for a method that refuses it
    ridge: Vector | None = None
    is_weighted_l1 = False  # and nothing more, so that `up` and `down` describe it
    has_orthants = False  # it is an `OrthantPenalty`
    has_faces = False  # it is a `FacePenalty`

    @abstractmethod
    def value(self, x: Vector) -> float: ...

    @abstractmethod
    def prox(self, x: Vector, gradient: Vector, curvatures: Any) -> Vector:
        """The y that minimises gradient'y + penalty(y) + the sum of curvatures (y - x)^2 / 2.

        `curvatures` is a number, or comes from the method of that name.
        """

    def curvatures(self, diagonal: Vector) -> Vector:
        """The least that `prox` accepts, and that are no smaller than a Hessian's diagonal."""
        return diagonal

    @abstractmethod
    def change(self, x: Vector, y: Vector, gradient: Vector) -> float:
        """The change from x to y in the penalty plus a linear term."""

    @abstractmethod
    def measures(self, x: Vector, gradient: Vector, scales: Vector) -> tuple[Vector, float, float]:
        """beta + phi, in the gradient's units, and their norms for variables of curvature 1."""

    @abstractmethod
    def extend(self, x: Vector, direction: Vector, step: float) -> Vector:
        """Go on from x along the direction, keeping its zeros and stopping at new ones."""

    @abstractmethod
    def restrict(self, variables: Indices) -> Self: ...

    @abstractmethod
    def scaled(self, factor: float, unless: Array | None = None) -> Self:
        """The penalty times a factor, except on the variables of the mask. 0 and infinity stay."""

    @abstractmethod
    def nearest_allowed(self, x: Vector) -> Vector:
        """x with 0 wherever its penalty would be infinite."""

    @abstractmethod
    def candidates(
        self, x: Vector, gradient: Vector, scales: Vector, share: float
    ) -> tuple[Indices, Vector]:
        """The variables with a `pressure` of `share` or more, and scores: their scaled beta, which
        is negative while they are content, or infinity on the support and without a penalty.
        """

    def closure(self, variables: Indices) -> Indices:
        """The variables, with any others that they cannot be restricted without."""
        return variables

    @abstractmethod
    def pressure(self, gradient: Vector) -> Vector:
        """For each variable, the gradient's dual norm over the weight; 0 where that is 0."""

    @abstractmethod
    def free_variables(self, x: Vector, gradient: Vector) -> Indices:
        """Those on which a dual point needs a gradient of exactly 0."""

    @abstractmethod
    def feasible_scale(self, gradient: Vector) -> float:
        """The largest s <= 1 that brings the pressure down to 1."""

    def packed(self, scales: Vector) -> PackedPenalty | None:
        """The form in which a kernel can follow a path, if it has one."""
        return None

    def lower_bound(self, value: Callable[[float], float], gradient: Vector) -> float:
        """A bound on the optimum, from f(x) >= value(s) + s * gradient'x for 0 <= s <= 1."""
        return value(self.feasible_scale(gradient))


class OrthantPenalty(BoundPenalty):
    """Linear in each variable, with slope `up` right of zero and `-down` left of it."""

    has_orthants = True
    up: Vector
    down: Vector

    def orthant(self, x: Vector, gradient: Vector) -> Orthant:
        return Orthant(x, gradient, self.up, self.down)


class FacePenalty(BoundPenalty):
    """Smooth on faces that may be curved."""

    has_faces = True

    @abstractmethod
    def face(self, x: Vector) -> Face: ...

    @abstractmethod
    def sweep(self, matrix: Vector, x: Vector, gradient: Vector, sweeps: int) -> None:
        """Block descent on a quadratic plus the penalty. Moves x and its gradient in place."""


def as_weights(given: Any, name: str, *, finite: bool = False) -> Vector:
    """A number or an array of them, none negative."""
    if isinstance(given, float) and 0 <= given < np.inf:  # the usual case, quickly
        return np.array(given)
    weights = np.array(as_real(given, name), np.float64)
    wrong = ~(weights >= 0) | (finite & np.isinf(weights))
    if wrong.any():
        where = f" at {place(wrong)}" if weights.ndim else ""
        what = "lambda" if name == "lam" else name
        rule = "negative, infinite or NaN" if finite else "negative or NaN"
        raise ValueError(
            f"{what} must not be {rule}, but {name} is {spell(weights[wrong][0])}{where}"
        )
    return weights


def multiply(weights: Vector, factor: Vector | float) -> Vector:
    """The product, in which a weight of 0 or infinity stays as it is."""
    if isinstance(factor, float) and 0 < factor < np.inf:
        return weights * factor
    return np.multiply(
        weights, factor, out=weights.copy(), where=(weights > 0) & (weights < np.inf)
    )
