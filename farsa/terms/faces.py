"""Faces: the sets on which a penalty is smooth, so that Newton's step can be taken within one."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from farsa.arrays import Indices, Vector
from farsa.kernels import orthant


class Orthant:
    """Where an l1 penalty is linear: the support, and the zeros that want to move, keep a sign."""

    def __init__(self, x: Vector, gradient: Vector, up: Vector, down: Vector) -> None:
        # The gradient gains the penalty's slope. The mask is 1 for the variables that may move.
        self.x, (self.signs, self.gradient, self.mask) = x, orthant.face(x, gradient, up, down)

    def interior(self) -> Vector:
        """The mask without the variables that stand on the boundary."""
        return self.mask * (self.x != 0)

    def project(self, direction: Vector, step: float) -> tuple[Vector, int]:
        """The nearest point to x + step * direction, and the entries that had to be changed."""
        return orthant.project(self.x, direction, step, self.signs)

    def overshoot(self, direction: Vector) -> Vector:
        """By how much each entry of x + direction lies outside, but for its sign."""
        return np.minimum((self.x + direction) * self.signs, 0)

    def boundary(self, direction: Vector) -> float:
        """The step at which the first variable from the interior reaches the boundary."""
        leaving = np.flatnonzero((direction * self.signs < 0) & (self.x != 0))
        return (-self.x[leaving] / direction[leaving]).min(initial=np.inf)


class BoxedOrthant(Orthant):
    """Within bounds, each variable moves from `low` to `high`, unless a bound holds it."""

    def __init__(
        self, x: Vector, gradient: Vector, up: Vector, down: Vector, lower: Vector, upper: Vector
    ) -> None:
        super().__init__(x, gradient, up, down)
        self.mask *= np.where(self.gradient < 0, x < upper, x > lower)
        self.gradient *= self.mask
        self.low, self.high = np.where(self.signs > 0, 0, lower), np.where(self.signs < 0, 0, upper)

    def interior(self) -> Vector:
        return self.mask * ((self.low < self.x) & (self.x < self.high))

    def project(self, direction: Vector, step: float) -> tuple[Vector, int]:
        moved = self.x + step * direction
        inside = moved.clip(self.low, self.high)
        return inside, int(np.count_nonzero(inside != moved))

    def overshoot(self, direction: Vector) -> Vector:
        return self.x + direction - self.project(direction, 1.0)[0]

    def boundary(self, direction: Vector) -> float:
        room = np.where(direction < 0, self.low, self.high) - self.x
        leaving = np.flatnonzero((direction != 0) & (room != 0))
        with np.errstate(over="ignore"):  # a bound may stand for infinity
            return (room[leaving] / direction[leaving]).min(initial=np.inf)


class Face(Protocol):
    """Any face through a point x. It has coordinates y of its own; d is a move in x."""

    variables: Indices  # that move on it

    def reduce(self, gradient: Vector) -> Vector:
        """A gradient in the face's coordinates."""

    def expand(self, y: Vector) -> Vector:
        """The move d."""

    def penalty_gradient(self) -> Vector: ...

    def penalty_hessian_times(self, y: Vector) -> Vector: ...

    def hessian(self, matrix: Vector) -> Vector:
        """The upper triangle, for the quadratic with this matrix plus the penalty."""

    def preconditioner(self, diagonal: Vector) -> Callable[[Vector], Vector]:
        """Solves with that Hessian, for a diagonal matrix."""

    def boundary(self, d: Vector) -> float:
        """The step at which the first kink is met, to first order."""

    def project(self, d: Vector) -> Vector:
        """x + d, stopped at the kinks that it passes."""
