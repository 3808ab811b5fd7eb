"""Points of a quadratic loss whose gradient follows from products that a method already has."""

from functools import cached_property

from farsa.arrays import Vector
from farsa.problem.points import Point
from farsa.terms.loss import EPSILON, Loss, LossPoint
from farsa.terms.penalty import BoundPenalty


def recurred(start: Point, x: Vector, gradient: Vector) -> Point:
    """The point x, given its gradient with the ridge."""
    ridge = start.problem.penalty.ridge
    smooth = Recurred(start.smooth, x, gradient if ridge is None else gradient - ridge * x)
    return Point(start.problem, smooth, gradient)


def evaluated(point: Point) -> Point:
    """The same point, without the rounding errors that a recurrence gathers."""
    return point.problem.at(point.x) if isinstance(point.smooth, Recurred) else point


class Recurred(LossPoint):
    def __init__(self, start: LossPoint, x: Vector, gradient: Vector) -> None:
        self.loss, self.x, self.gradient = start.loss, x, gradient
        self.value = start.value + float((start.gradient + gradient) @ (x - start.x)) / 2
        self._rounding = max(start.rounding, 8 * EPSILON * abs(self.value))
        self.anchor: LossPoint = start.anchor if isinstance(start, Recurred) else start

    @property
    def rounding(self) -> float:
        return self._rounding

    @cached_property
    def exact(self) -> LossPoint:
        return self.loss.at(self.x)

    def hessian_times(self, v: Vector) -> Vector:
        return self.anchor.hessian_times(v)

    def hessian_diagonal(self) -> Vector:
        return self.anchor.hessian_diagonal()

    def recast(self, loss: Loss, x: Vector, gradient: Vector | None = None) -> LossPoint:
        return self.exact.recast(loss, x, gradient)

    def lower_bound(self, penalty: BoundPenalty) -> float | None:
        return self.exact.lower_bound(penalty) if self.loss.has_dual else None
