"""The tuned method's line search, from a point towards the minimiser of its model."""

import math

from farsa.algorithm.line_search import Backtracking, search_beta
from farsa.algorithm.measures import measure_scaled
from farsa.algorithm.tuned.model import Model
from farsa.problem.iterates import Stop
from farsa.problem.points import ROUNDINGS, Point

ARMIJO = Backtracking()
LEAST_DECREASE = 4e-4  # of the loss: below it, the best step is within 2% of 1
FIRST_SLOPE, LEAST_SLOPE, MOST_SLOPE = 1.1, 0.2, 2.5  # the usual value in logistic fits, and range
SLOPE_DIVISOR, SLOPE_CUT = 3, 0.1  # after a long step fails; a few failures end the attempts
MOST_EXTRA = 1.2  # beyond the step of 1, where the rule of thumb no longer holds
ENOUGH = 0.8  # of the model's decrease, which a step of 1 would gain too
LEAST_SECANT = 0.3  # so that a slope that hardly changes does not promise an endless step
ACCURATE = 0.15  # a step that gains its model's decrease to within this fraction is about the best
REFINEMENTS = 6  # trials, which find the best step to a few percent
CANCELLING = 1e4  # times the usual rounding errors, where large coefficients cancel


class ModelSearch:
    """Where a loss flattens as it falls, the best step is about 1 + slope * sqrt(decrease / loss).

    That step is tried first, which saves a fifth of the iterations. Each use corrects `slope`.
    """

    def __init__(self) -> None:
        self.slope = FIRST_SLOPE

    def follow(self, model: Model, is_thorough: bool) -> tuple[Point, int]:
        """The next point, and the trials that failed before it."""
        start, failures, for_cg = model.start, 0, not model.is_saved  # which needs H's diagonal
        if model.is_noise:  # the objective cannot judge the step, but it still refines the gradient
            end = start.problem.at(model.x, for_cg)
            return end if _is_no_worse(end, start) else start, 0
        is_far = model.decrease > LEAST_DECREASE * start.smooth.value > 0
        if start.problem.loss.flattens and self.slope > 0 and is_far:
            if further := self._go_further(model):
                return further, 0
            failures = 1
        try:
            end, backtracks = search_beta(start, model.move, model.slope, ARMIJO, for_cg, model.x)
        except Stop as stop:
            if stop.status != "stalled":
                raise
            model.is_noise = True
            return start, failures
        model.step = ARMIJO.xi**backtracks
        if backtracks > 1:  # going further has thrown rows to the wrong side, or would
            self.slope = 0.0
        surprise = abs(start.objective - end.objective - model.decrease)
        is_misjudged = surprise > ACCURATE * model.decrease
        return _refined(model, end) if is_thorough and is_misjudged else end, failures + backtracks

    def _go_further(self, model: Model) -> Point | None:
        start, penalty = model.start, model.penalty
        root = math.sqrt(model.decrease / start.smooth.value)
        extra = min(self.slope * root, MOST_EXTRA)
        end = start.problem.at(penalty.extend(model.x, model.move, extra), not model.is_saved)
        if not start.objective - end.objective >= ENOUGH * model.decrease:
            self.slope = self.slope / SLOPE_DIVISOR - SLOPE_CUT
            return None
        # A secant through the derivatives at both ends tells where the best step was.
        before, after = (penalty.change(start.x, end.x, point.gradient) for point in (start, end))
        best = (1 + extra) / max(1 - after / before, LEAST_SECANT)
        self.slope = min(max((best - 1) / root, LEAST_SLOPE), MOST_SLOPE)
        return end


def _is_no_worse(end: Point, start: Point) -> bool:
    """A slight rise is put down to rounding if the measures have halved."""
    rise = end.objective - start.objective
    if ROUNDINGS * start.rounding < rise <= CANCELLING * start.rounding:
        return measure_scaled(end).error <= measure_scaled(start).error / 2
    return rise <= ROUNDINGS * start.rounding


def _refined(model: Model, end: Point) -> Point:
    """From the step that passed towards the best one, by doubling and bisection.

    That is where the rows about to turn wrong gain curvature, so that the next model sees them.
    """
    start, step, extend = model.start, model.step, model.penalty.extend
    low, high = 0.0, 2 * step if step < 1 else math.inf
    for _ in range(REFINEMENTS):
        upwards = high - step >= step - low
        size = min(2 * step, (step + high) / 2) if upwards else (low + step) / 2
        x = start.x + size * model.move if size < 1 else extend(model.x, model.move, size - 1)
        trial = start.problem.at(x, not model.is_saved)
        if trial.objective < end.objective:
            low, high = (step, high) if upwards else (low, step)
            step, end = size, trial
        else:
            low, high = (low, size) if upwards else (size, high)
    return end
