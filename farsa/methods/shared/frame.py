"""What turns a generator of steps into a `Method`: the measures, and one stopping rule for all.

With a dual, a point has converged when its gap is within tol, relatively, which is a proof.
Without one, convexity bounds the error by a subgradient's norm times the distance to a solution.
That distance is unknown, and `reach` stands in for it.
"""

import math
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from farsa.algorithm.line_search import failure
from farsa.algorithm.measures import measure_scaled
from farsa.algorithm.tuned.stopping import allowed_error
from farsa.methods.shared.recurrence import evaluated
from farsa.penalties.weighted_l1 import WeightedL1
from farsa.problem.iterates import Iterate, Method, Step, Stop
from farsa.problem.points import Point
from farsa.terms.loss import Loss
from farsa.terms.penalty import BoundPenalty

NOISE = 100  # roundings, within which a difference of values says nothing
MOST_IDLE = 200  # such steps in a row, none of which lowers the measures
HUGE = 1e120


class Move(NamedTuple):
    point: Point
    cg_iterations: int = 0
    backtracks: int = 0


Moves = Generator[Move, None, None]
Refuses = Callable[[Loss, BoundPenalty, Any], str]


@dataclass(frozen=True)
class NoOptions:
    pass


def needs_l1(loss: Loss, penalty: BoundPenalty, options: Any) -> str:
    return "" if penalty.is_weighted_l1 else penalty.name


def takes_all(loss: Loss, penalty: BoundPenalty, options: Any) -> str:
    return ""


def l1_of(point: Point) -> WeightedL1:
    """For a method that `needs_l1`."""
    return cast(WeightedL1, point.problem.penalty)


def reach(point: Point) -> float:
    """A generous distance to a solution, for variables scaled to a curvature of 1."""
    return math.sqrt(point.x @ (point.x * point.problem.scales)) + math.sqrt(abs(point.objective))


def check_bounded(point: Point) -> None:
    if point.objective < -HUGE:
        raise Stop("unbounded", "there is no minimum: the objective falls without bound")


def as_method(
    moves: Callable[[Point, Any], Moves], options: type, refuses: Refuses, max_iter: int
) -> Method:
    def run(start: Point, tol: float, settings: Any) -> Iterator[Iterate]:
        judge = Judge(tol)
        current = judge.measure(start)
        with closing(moves(start, settings)) as following:
            while True:
                yield current
                judge.check_progress(current)
                with np.errstate(over="ignore", invalid="ignore"):  # a trial may go too far
                    point, *effort = next(following)
                frees = (point.x[current.point.x == 0] != 0).any()
                current = judge.measure(point, Step("beta" if frees else "phi", *effort))

    return Method(run, options, refuses, max_iter)


class Judge:
    def __init__(self, tol: float) -> None:
        self.tol, self.idle = tol, 0
        self.ceiling = self.last_objective = self.least_error = self.next_look = math.inf

    def measure(self, point: Point, reached_by: Step | None = None) -> Iterate:
        current = measure_scaled(point, reached_by)
        # The gap may cost a pass over the data, so a look that fails puts off the next.
        if self._is_near(current) and (current.error <= self.next_look or self.idle % 10 == 9):
            self.next_look = 0.8 * current.error
            checked = measure_scaled(evaluated(point), reached_by)
            checked.converged = self._verdict(checked)
            if checked.converged:
                return checked
        return current

    def check_progress(self, current: Iterate) -> None:
        """Raise `Stop` where another step would be no use."""
        point = current.point
        check_bounded(point)
        if point.problem.loss.is_user_code:
            # No method rises above its start, unless a wrong gradient leads it there.
            if point.objective > self.ceiling:
                raise failure(point, math.inf)
            if current.reached_by is None:
                self.ceiling = point.objective + 10 * NOISE * point.rounding
        level = abs(point.objective - self.last_objective) <= NOISE * point.rounding
        self.idle = self.idle + 1 if level and current.error >= self.least_error else 0
        self.last_objective = point.objective
        self.least_error = min(self.least_error, current.error) if level else current.error
        if self.idle > MOST_IDLE or not current.measure.any():
            raise failure(point, current.error * current.error)

    def _is_near(self, current: Iterate) -> bool:
        point, allowance = current.point, allowed_error(current.point, self.tol)
        if not point.problem.loss.has_dual:
            return current.error * reach(point) <= allowance
        return (
            current.error * current.error <= allowance
            and point.smooth.gap_floor(point.problem.penalty) <= allowance
        )

    def _verdict(self, current: Iterate) -> str:
        gap = current.point.gap
        if gap is not None and gap <= allowed_error(current.point, self.tol):
            return "the gap is within tol"
        if not current.measure.any():
            return "beta and phi are 0"
        if gap is None and current.error > 0 and reach(current.point) > 0:
            return "the measures times the size of x are within tol" * self._is_near(current)
        return ""
