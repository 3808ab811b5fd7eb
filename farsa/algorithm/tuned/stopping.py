"""When the tuned method may say that it has converged.

A gap within tol is a proof. But the gap is about the measures times the size of x, where the error
is at most the measures times the distance still to go. The ratio is the gap's lag. So a larger gap
will do if x has all but stopped moving, and if the error that the last models imply is small too.
Without a dual, accurate models must find next to nothing several times in a row.
"""

import math
from collections import deque
from typing import Any

import numpy as np

from farsa.algorithm.tuned.model import Model
from farsa.problem.iterates import Iterate, Stop
from farsa.problem.points import ROUNDINGS, Point
from farsa.terms.loss import EPSILON

SAFETY = 10.0  # times the error that the models imply, since H may change before the solution
LEAST_RATE = 0.5  # a model's decrease over the squared measures, were H the identity
MOST_LAG = 100.0  # so that `converged` always proves an error below this many tol
MISPLACED = 10  # nonzeros of average size, that a flat direction may leave far from their values
CLOSE = 3.0  # times the relative error in the gradient, that the gap implies
MOST_BETA = 3.0  # over phi; beyond it, no model has yet seen what the zeros could gain
QUIET_MODELS = 3  # without a dual: one or two can gain little merely by bad luck
MOST_IDLE = 3  # steps in a row that change nothing but rounding errors
NEW_LOW = 0.8  # of the lowest measures so far, which rounding alone seldom reaches
ROUNDED_TOL = 1e-6  # rounding may keep the gap from showing a smaller tol than this
SMALLEST_TOL = 1e-14  # a smaller one is taken at its word, with no allowance for rounding
UNDERFLOW = 1e-250  # an objective whose gradient's squares are 0

PROVED = "the gap is within tol"


class Stopping:
    def __init__(self, tol: float) -> None:
        self.tol = tol
        self.rates: deque[float] = deque(maxlen=2)  # models' decreases over their squared measures
        self.decreases = deque([math.inf], maxlen=QUIET_MODELS)
        self.lag = 1.0  # by which the gap may exceed tol, after the last step
        self.is_direct = self.is_accurate = False  # the last model, by a factor; with the true H
        self.idle = 0  # steps in a row
        self.lowest = math.inf  # of the measures, since the objective last fell

    def observe(self, model: Model, error: float, left: float, is_exact: bool) -> None:
        """Take note of a step that took the norm of the measures from `error` to `left`."""
        self.rates.append(max(model.decrease / error / error if error else 0, LEAST_RATE))
        # A factor leaves only rounding errors, unless a search for the groups' kinks was cut short.
        is_complete = model.is_direct and (model.is_noise or not model.products)
        self.is_accurate = is_exact and (model.is_solved or is_complete)
        self.decreases.append(model.decrease if self.is_accurate else math.inf)
        self.lag, self.is_direct = _lag(model), model.is_direct
        # Rounding errors make the measures go up and down, so only a new low is progress.
        self.lowest = min(self.lowest, error) if model.is_noise else math.inf
        self.idle = self.idle + 1 if left >= NEW_LOW * self.lowest else 0

    def is_near(self, current: Iterate) -> bool:
        """The part of the test that costs no pass over the data."""
        allowance = allowed_error(current.point, self.tol)
        if not allowance:  # an objective of exactly 0 gives no unit for its error
            return _is_stationary(current)
        if SAFETY * max(self.rates, default=LEAST_RATE) * current.error * current.error > allowance:
            return False
        floor = current.point.smooth.gap_floor(current.point.problem.penalty)
        if floor <= allowance or not current.error:
            return True
        lag = self.lag if self.is_direct else self._cautious_lag(current, allowance)
        return floor <= lag * allowance

    def verdict(self, current: Iterate) -> str:
        """Why an iterate of the whole problem that `is_near` has converged, or nothing."""
        point = current.point
        allowance, gap = allowed_error(point, self.tol), point.gap
        if gap is not None and gap <= allowance:
            return PROVED
        if _is_stationary(current) and self._gap_allows(point):
            return "beta and phi are 0"
        if gap is None:
            _check_bounded(point)
            quiet = SAFETY * max(self.decreases) <= allowance
            return "the last models found far less than tol to gain" if quiet else ""
        agrees = self._gap_only_lags(current, gap, allowance)
        return "the estimated error is well within tol, and the gap agrees" if agrees else ""

    def check_progress(self, current: Iterate, has_shortcuts: bool) -> None:
        """Raise `Stop` where another step would be no use, even after giving up any shortcuts."""
        point = current.point
        _check_bounded(point)
        if point.problem.loss.flattens and 0 <= point.objective < EPSILON:
            whole = point.widened()
            if point.objective < UNDERFLOW or whole.smooth.objection(whole.problem.penalty):
                cause = "unpenalised variables separate the classes"
                raise Stop("stalled", f"there is no minimum: {cause}")
        if self.idle < MOST_IDLE:
            return
        if self.is_accurate and self.tol >= SMALLEST_TOL and self._gap_allows(point):
            raise Stop("converged", "only rounding errors are left")
        if not has_shortcuts:
            message = "rounding errors hide any further decrease; tol or lambda may be too small"
            raise Stop("stalled", message)

    def _gap_only_lags(self, current: Iterate, gap: float, allowance: float) -> bool:
        """Whether a gap above the allowance can be put down to its lagging behind the error."""
        point = current.point
        if gap > self.lag * allowance or current.beta > MOST_BETA * current.phi:
            return False
        if not point.smooth.gap_floor(point.problem.penalty) > 0:  # under a ridge it does not lag
            return False
        # CG hardly moves along flat directions, and a factor only among the nonzeros.
        is_explored = self.is_direct and not _has_close_zero(point, gap)
        return is_explored or gap <= self._cautious_lag(current, allowance) * allowance

    def _cautious_lag(self, current: Iterate, allowance: float) -> float:
        """If a flat direction may hide a long way to go, for a few variables or for all."""
        x = current.point.x
        if abs(current.measure) @ abs(x) > allowance:
            return 1.0
        return max(min(self.lag, np.count_nonzero(x) / MISPLACED), 1.0)

    def _gap_allows(self, point: Point) -> bool:
        """Whether the gap does not contradict a point that no step can improve."""
        most = MOST_LAG * allowed_error(point, max(self.tol, ROUNDED_TOL))
        return point.gap is None or point.gap <= most


def _is_stationary(current: Iterate) -> bool:
    """Whether the measures are 0, but for the rounding in the gradient."""
    return bool((abs(current.measure) <= ROUNDINGS * EPSILON * abs(current.point.gradient)).all())


def _lag(model: Model) -> float:
    """The size of x over the distance still to go, for which the last step stands."""
    if not model.penalty.is_weighted_l1:  # the others hide kinks that no step has met
        return 1.0
    size, to_go = model.penalty.value(model.x), model.penalty.value(abs(model.move))
    return MOST_LAG if size >= MOST_LAG * to_go else max(size / to_go, 1.0)


def _has_close_zero(point: Point, gap: float) -> bool:
    """Whether a zero's gradient is as near its weight as the gap says that the others' are."""
    penalty = point.problem.penalty
    fraction = 1 - CLOSE * gap / (penalty.value(point.x) + gap)
    _, scores = penalty.candidates(point.x, point.gradient, point.problem.scales, fraction)
    return bool((scores < np.inf).any())


def _check_bounded(point: Point) -> None:
    penalty = point.problem.penalty
    if point.smooth.shows_unbounded(penalty):
        ray = penalty.receding_part(point.x)
        if ray is point.x or point.problem.loss.at(ray).shows_unbounded(penalty):
            raise Stop("unbounded", "there is no minimum: the objective falls along a ray")


def allowed_error(point: Point, tol: float) -> float:
    return float(allowed_errors(point.objective, point.rounding, point.problem.loss.floor, tol))


def allowed_errors(objective: Any, rounding: Any, floor: float | None, tol: float) -> Any:
    """The error that `tol` allows, for one objective or an array of them.

    A loss's `floor` is a constant that may dwarf the fit, so the error must be small against what
    lies above it too. No objective can be known better than to within its rounding errors.
    """
    size = abs(objective) if floor is None else np.minimum(abs(objective), objective - floor)
    return np.maximum(tol * size, ROUNDINGS * rounding if tol >= SMALLEST_TOL else 0.0)
