"""What the methods need of a penalty: a sum of norms, perhaps with a ridge."""

import math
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
    """A penalty on a loss's variables. Only the abstract methods are needed; a penalty that splits
    into small parts is made faster by its own versions of the others.

    The ridge, sum of ridge_j x_j^2 / 2, is smooth, so the methods treat it as part of the loss:
    `value` leaves it out, and a `gradient` for a step or a measure includes it.
    """

    name: str  # for a method that refuses it
    ridge: Vector | None = None
    is_weighted_l1 = False  # and nothing more, so that `up` and `down` describe it
    has_orthants = False  # it is an `OrthantPenalty`
    has_faces = False  # it is a `FacePenalty`

    @abstractmethod
    def value(self, x: Vector) -> float: ...

    def value_with_ridge(self, x: Vector) -> float:
        value = self.value(x)
        return value if self.ridge is None else value + float(x @ (self.ridge * x)) / 2

    @abstractmethod
    def scaled(self, factor: float, unless: Array | None = None) -> Self:
        """The penalty times a factor, except on the variables of the mask. 0 and infinity stay."""

    @abstractmethod
    def nearest_allowed(self, x: Vector) -> Vector:
        """The nearest point at which the penalty is finite."""

    def exact_layout(self, layout: Layout) -> Layout:
        """The layout by which to report a solution."""
        return layout

    def packed(self, scales: Vector) -> PackedPenalty | None:
        """The form in which a kernel can follow a path, if it has one."""
        return None

    # For steps.

    @abstractmethod
    def prox(self, x: Vector, gradient: Vector, curvatures: Any) -> Vector:
        """The y that minimises gradient'y + penalty(y) + the sum of curvatures (y - x)^2 / 2.

        `curvatures` is a number, or comes from the method of that name.
        """

    def curvatures(self, diagonal: Vector) -> Vector:
        """The least that `prox` accepts, and that are no smaller than a Hessian's diagonal."""
        return diagonal

    def change(self, x: Vector, y: Vector, gradient: Vector) -> float:
        """The change from x to y in the penalty plus a linear term."""
        return float(gradient @ (y - x)) + (self.value(y) - self.value(x))

    def measures(self, x: Vector, gradient: Vector, scales: Vector) -> tuple[Vector, float, float]:
        """beta + phi, in the gradient's units, and their norms for variables of curvature 1."""
        curvatures = self.curvatures(scales)
        return with_norms((x - self.prox(x, gradient, curvatures)) * curvatures, x, curvatures)

    def extend(self, x: Vector, direction: Vector, step: float) -> Vector:
        """Go on from x along the direction, as far as that is possible without leaving its face."""
        return x

    # For working sets.

    def candidates(
        self, x: Vector, gradient: Vector, scales: Vector, fraction: float
    ) -> tuple[Indices, Vector]:
        """The variables with a `pressure` of `fraction` or more, and scores: their scaled beta,
        which is negative while they stay at 0, or infinity if they must be in the set.
        """
        return np.arange(len(x)), np.full(len(x), np.inf)

    def closure(self, variables: Indices) -> Indices:
        """The variables, with any others that they cannot be restricted without."""
        return variables

    def restrict(self, variables: Indices) -> Self:
        """To some `candidates`, which by default are all."""
        return self

    # For the duality gap. Here a gradient is the loss's alone.

    @abstractmethod
    def pressure(self, gradient: Vector) -> Vector:
        """For each variable, the gradient's dual norm over the weight; 0 where that is 0."""

    @abstractmethod
    def free_variables(self, x: Vector, gradient: Vector) -> Indices:
        """Those on which a dual point needs a gradient of exactly 0."""

    def feasible_scale(self, gradient: Vector) -> float:
        """The largest s <= 1 that brings the pressure down to 1."""
        return 1 / float(self.pressure(gradient).max(initial=1))

    def lower_bound(self, value: Callable[[float], float], gradient: Vector) -> float:
        """A bound on the optimum, from f(x) >= value(s) + s * gradient'x for 0 <= s <= 1."""
        return value(self.feasible_scale(gradient))

    def less_feasible(self, low: Vector, high: Vector) -> Vector:
        """The worst case for a dual point whose gradient is only known to lie between these."""
        return np.where(-low > high, low, high)

    def minorant(self, x: Vector) -> "BoundPenalty":
        """A penalty that is nowhere larger, and whose `lower_bound` is best if x is a solution."""
        return self

    def receding_part(self, x: Vector) -> Vector:
        """x without the entries that a bound keeps from growing; without bounds, x itself."""
        return x


class OrthantPenalty(BoundPenalty):
    """Linear in each variable, with slope `up` right of zero and `-down` left of it."""

    has_orthants = True
    up: Vector
    down: Vector
    bounds: tuple[Vector, Vector] | tuple[()] = ()  # the lower and the upper, if it has any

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


def with_norms(measure: Vector, x: Vector, curvatures: Vector) -> tuple[Vector, float, float]:
    """The measure, and its scaled norms where x is 0 and elsewhere."""
    squares, is_zero = measure * (measure / curvatures), x == 0
    return measure, math.sqrt(squares @ is_zero), math.sqrt(squares @ ~is_zero)


def entry_variables(layout: Layout) -> Indices:
    """For each entry of x, and in its shape, the variable that stands for it."""
    entries = np.arange(math.prod(layout.shape)).reshape(layout.shape)
    order = np.argsort(layout.per_variable(entries, "x", entries.size), kind="stable")
    return order[: entries.size].reshape(layout.shape)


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


def optional_weights_on(layout: Layout, weights: Vector, name: str) -> Vector | None:
    """None for the number 0."""
    return weights_on(layout, weights, name) if weights.ndim or weights else None


def weights_on(layout: Layout, weights: Vector, name: str) -> Vector:
    """One for each variable, which may stand for several entries of x."""
    return layout.summed(layout.per_variable(weights, f"the penalty's {name}", 0.0))


def multiply(weights: Vector, factor: Vector | float) -> Vector:
    """The product, in which a weight of 0 or infinity stays as it is."""
    if isinstance(factor, float) and 0 < factor < np.inf:
        return weights * factor
    return np.multiply(
        weights, factor, out=weights.copy(), where=(weights > 0) & (weights < np.inf)
    )
