"""The tuned method's line search, from a point towards the minimiser of its model."""

import math

from farsa.algorithm.line_search import Backtracking, search_beta
from farsa.algorithm.measures import measure_scaled
from farsa.algorithm.tuned.model import Model
from farsa.problem.iterates import Stop
from farsa.problem.points import Point

ARMIJO = Backtracking()
MOST_EXTRA = 1.2  # beyond the step of 1
MOST_REACH = 2.5
FAITHFUL = 0.15  # a step that gains its model's decrease to within this share is about the best
REFINEMENTS = 6
CANCELLING = 1e4  # times the usual rounding errors


class ModelSearch:
    """Where a loss flattens as it falls, the best step is about 1 + reach * sqrt(decrease / loss).

    That step is tried first, which saves a fifth of the iterations. Each use corrects `reach`.
    """

    def __init__(self) -> None:
        self.reach = 1.1

    def follow(self, model: Model, is_thorough: bool) -> tuple[Point, int]:
        """The next point, and the trials that failed before it."""
        start, failures = model.start, 0
        if model.is_noise:  # the objective cannot judge the step, but it still refines the gradient
            end = start.problem.at(model.x, model.needs_diagonal)
            return end if _is_no_worse(end, start) else start, 0
        if (
            start.problem.loss.flattens
            and self.reach > 0
            and model.decrease > 4e-4 * start.smooth.value > 0
        ):
            if further := self._go_further(model):
                return further, 0
            failures = 1
        try:
            end, backtracks = search_beta(
                start, model.move, model.slope, ARMIJO, model.needs_diagonal, model.x
            )
        except Stop as stop:
            if stop.status != "stalled":
                raise
            model.is_noise = True
            return start, failures
        model.step = ARMIJO.xi**backtracks
        if backtracks > 1:  # going further has thrown rows to the wrong side, or would
            self.reach = 0.0
        misjudged = (
            abs(start.objective - end.objective - model.decrease) > FAITHFUL * model.decrease
        )
        return _refined(model, end) if is_thorough and misjudged else end, failures + backtracks

    def _go_further(self, model: Model) -> Point | None:
        start, penalty = model.start, model.start.problem.penalty
        root = math.sqrt(model.decrease / start.smooth.value)
        extra = min(self.reach * root, MOST_EXTRA)
        end = start.problem.at(penalty.extend(model.x, model.move, extra), model.needs_diagonal)
        if not start.objective - end.objective >= 0.8 * model.decrease:
            self.reach = self.reach / 3 - 0.1
            return None
        # A secant through the slopes at both ends tells where the best step was.
        slopes = [penalty.change(start.x, end.x, point.gradient) for point in (start, end)]
        best = (1 + extra) / max(1 - slopes[1] / slopes[0], 0.3)
        self.reach = min(max((best - 1) / root, 0.2), MOST_REACH)
        return end


def _is_no_worse(end: Point, start: Point) -> bool:
    """Large coefficients that cancel round the objective more than a loss knows."""
    rise = end.objective - start.objective
    if rise <= 4 * start.rounding:
        return True
    is_slight = rise <= CANCELLING * start.rounding
    return is_slight and measure_scaled(end).error <= measure_scaled(start).error / 2


def _refined(model: Model, end: Point) -> Point:
    """From the step that passed towards the best one, by doubling and bisection.

    That is where the rows about to turn wrong gain curvature, so that the next model sees them.
    """
    start, step = model.start, model.step
    low, high = 0.0, 2 * step if step < 1 else math.inf
    for _ in range(REFINEMENTS):
        upwards = high - step >= step - low
        size = min(2 * step, (step + high) / 2) if upwards else (low + step) / 2
        if size < 1:
            x = start.x + size * model.move
        else:
            x = model.penalty.extend(model.x, model.move, size - 1)
        trial = start.problem.at(x, model.needs_diagonal)
        if trial.objective < end.objective:
            low, high = (step, high) if upwards else (low, step)
            step, end = size, trial
        else:
            low, high = (low, size) if upwards else (size, high)
    return end
