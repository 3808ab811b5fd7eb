"""The objective F = loss + penalty, on all variables or on some, and its points."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from farsa.arrays import Indices, Vector, scatter
from farsa.result import HessianChoice
from farsa.terms.loss import Loss, LossPoint
from farsa.terms.penalty import BoundPenalty

ROUNDINGS = 4  # times its estimated rounding error, within which a difference shows nothing


@dataclass
class Tally:
    """What a solve has spent, and how it last chose to hold H."""

    counts: dict[str, int] = field(
        default_factory=lambda: {"values": 0, "gradients": 0, "hessian_products": 0, "hessians": 0}
    )
    hessian: HessianChoice | None = None


@dataclass(eq=False)
class Problem:
    loss: Loss
    penalty: BoundPenalty
    scales: Vector  # a positive curvature for each variable, which gives it its unit
    tally: Tally
    whole: "Problem | None" = None  # of which this is a restriction,
    variables: Indices | None = None  # to these variables

    def at(self, x: Vector, diagonal: bool = False) -> "Point":
        self.tally.counts["values"] += 1
        return Point(self, self.loss.at(x, diagonal))

    def restrict(self, variables: Indices, loss: Loss | None = None) -> "Problem":
        """The problem on some variables; `loss` is that part of it, if at hand."""
        loss, penalty = loss or self.loss.restrict(variables), self.penalty.restrict(variables)
        return Problem(loss, penalty, self.scales[variables], self.tally, self, variables)


def starting_point(smooth: LossPoint, penalty: BoundPenalty) -> "Point":
    """The first point of a new problem."""
    if not np.isfinite(smooth.value):
        raise ValueError(f"the loss is {smooth.value} at the starting point; give another x0")
    scales = smooth.scales() if penalty.ridge is None else smooth.scales() + penalty.ridge
    if not scales.min() > 0:  # a variable that the loss ignores, or is flat in here
        scales = np.where(scales > 0, scales, scales.max() if scales.max() > 0 else 1.0)
    problem = Problem(smooth.loss, penalty, scales, Tally())
    problem.tally.counts["values"] += 1
    return Point(problem, smooth)


class Point:
    """x with its objective. Whatever else is asked of it is worked out once."""

    def __init__(self, problem: Problem, smooth: LossPoint, gradient: Vector | None = None) -> None:
        self.problem, self.smooth, self.x = problem, smooth, smooth.x
        self.objective = smooth.value + problem.penalty.value_with_ridge(self.x)
        self._gradient = gradient

    @property
    def gradient(self) -> Vector:
        """Of the loss and the ridge."""
        if self._gradient is None:
            self.problem.tally.counts["gradients"] += 1
            ridge, gradient = self.problem.penalty.ridge, self.smooth.gradient
            self._gradient = gradient if ridge is None else gradient + ridge * self.x
        return self._gradient

    def objectives_along(self, direction: Vector, steps: Vector) -> Vector:
        self.problem.tally.counts["values"] += len(steps)
        value = self.problem.penalty.value_with_ridge
        penalties = [value(self.x + step * direction) for step in steps]
        return self.smooth.values_along(direction, steps) + penalties

    def whole_x(self) -> Vector:
        whole, variables = self.problem.whole, self.problem.variables
        if whole is None or variables is None:
            return self.x
        return scatter(self.x, variables, whole.loss.n)

    def unpacked(self) -> tuple[Vector, Any]:
        """x and the intercept, as the user knows them."""
        whole = self.problem.whole or self.problem
        return whole.penalty.exact_layout(whole.loss.layout).unpack(self.whole_x())

    def nonzeros(self) -> int:
        """The nonzero entries of the user's x."""
        return (self.problem.whole or self.problem).loss.layout.nonzeros(self.whole_x())

    def widened(self) -> "Point":
        """The same point of the whole problem, at the price of its whole gradient."""
        whole = self.problem.whole
        return (
            self if whole is None else Point(whole, self.smooth.recast(whole.loss, self.whole_x()))
        )

    def within(self, problem: Problem) -> "Point":
        """The same point as a restriction sees it. Its objective needs the whole support."""
        if problem is self.problem:
            return self
        variables = problem.variables
        smooth = self.smooth.recast(
            problem.loss, self.x[variables], self.smooth.gradient[variables]
        )
        return Point(problem, smooth, self.gradient[variables])

    @cached_property
    def gap(self) -> float | None:
        """F(x) less the value of a feasible dual point, plus the rounding in both."""
        if self.problem.whole is not None:
            return self.widened().gap
        bound = self.smooth.lower_bound(self.problem.penalty.minorant(self.x))
        return None if bound is None else max(self.objective - bound, 0.0) + self.rounding

    @property
    def rounding(self) -> float:
        """About the error in `objective`."""
        return self.smooth.rounding + 2e-15 * (self.objective - self.smooth.value)
