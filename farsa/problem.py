"""The objective F = loss + penalty, on all variables or on some, and its points."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from farsa.arrays import Indices, Vector, scatter
from farsa.losses.base import Loss, LossPoint
from farsa.penalties.l1 import WeightedL1
from farsa.result import HessianChoice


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
    penalty: WeightedL1
    scales: Vector  # a positive curvature for each variable, which gives it its unit
    tally: Tally
    whole: "Problem | None" = None  # of which this is a restriction,
    variables: Indices | None = None  # to these variables

    def at(self, x: Vector, diagonal: bool = False) -> "Point":
        self.tally.counts["values"] += 1
        return Point(self, self.loss.at(x, diagonal))

    def restrict(self, variables: Indices) -> "Problem":
        loss, penalty = self.loss.restrict(variables), self.penalty.restrict(variables)
        return Problem(loss, penalty, self.scales[variables], self.tally, self, variables)


def starting_point(loss: Loss, penalty: WeightedL1, x0: Vector | None) -> "Point":
    smooth = loss.at(np.zeros(loss.n) if x0 is None else penalty.nearest_allowed(x0))
    if not np.isfinite(smooth.value):
        raise ValueError(f"the loss is {smooth.value} at the starting point; give another x0")
    scales = smooth.scales()
    if not scales.min() > 0:  # a variable that the loss ignores, or is flat in here
        scales = np.where(scales > 0, scales, scales.max() if scales.max() > 0 else 1.0)
    problem = Problem(loss, penalty, scales, Tally())
    problem.tally.counts["values"] += 1
    return Point(problem, smooth)


class Point:
    """x with its objective. Whatever else is asked of it is worked out once."""

    def __init__(self, problem: Problem, smooth: LossPoint, gradient: Vector | None = None) -> None:
        self.problem, self.smooth, self.x = problem, smooth, smooth.x
        self.objective = smooth.value + problem.penalty.value(smooth.x)
        self._gradient = gradient

    @property
    def gradient(self) -> Vector:
        if self._gradient is None:
            self.problem.tally.counts["gradients"] += 1
            self._gradient = self.smooth.gradient
        return self._gradient

    def whole_x(self) -> Vector:
        whole, variables = self.problem.whole, self.problem.variables
        if whole is None or variables is None:
            return self.x
        return scatter(self.x, variables, whole.loss.n)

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
        x, gradient = self.x[problem.variables], self.gradient[problem.variables]
        return Point(problem, self.smooth.recast(problem.loss, x, gradient), gradient)

    @cached_property
    def gap(self) -> float | None:
        """F(x) less the value of a feasible dual point, plus the rounding in both."""
        if self.problem.whole is not None:
            return self.widened().gap
        penalty = self.problem.penalty
        dual = self.smooth.dual(penalty.free_variables())
        if dual is None:
            return None
        bound = dual.value(penalty.feasible_scale(dual.gradient))
        return max(self.objective - bound, 0.0) + self.rounding

    def gap_floor(self) -> float:
        """The penalty's share of the gap, which is most of it near the optimum; 0 without a dual."""
        if not self.problem.loss.has_dual:
            return 0.0
        scale = self.problem.penalty.feasible_scale(self.gradient)
        return self.objective - self.smooth.value + scale * float(self.gradient @ self.x)

    @property
    def rounding(self) -> float:
        """About the error in `objective`."""
        return self.smooth.rounding + 2e-15 * (self.objective - self.smooth.value)
