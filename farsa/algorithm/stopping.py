"""When the tuned method may say that it has converged.

The error in F is estimated from the measures: each model tells how much decrease a unit of
squared measure was worth. An estimate can be fooled, so the duality gap must agree to within
GAP_LAG. Without a dual, accurate models must find next to nothing several times in a row.
"""

import math
from collections import deque
from typing import Any

import numpy as np

from farsa.algorithm.model import Model
from farsa.iterates import Iterate, Stop
from farsa.problem import Point

SAFETY = 10.0  # times the estimate
GAP_LAG = 100.0
UNPRICED = 3.0
QUIET_MODELS = 3
MOST_IDLE = 3  # steps in a row that change nothing but rounding errors
SMALLEST_TOL = 1e-14
UNDERFLOW = 1e-250


class Stopping:
    def __init__(self, tol: float) -> None:
        self.tol = tol
        self.worth: deque[float] = deque(maxlen=2)
        self.decreases = deque([math.inf], maxlen=QUIET_MODELS)
        self.idle = 0
        self.accurate = False  # the last model was

    def observe(self, model: Model, error: float, progress: float, exact: bool) -> None:
        """Take note of a step from measures of norm `error`, which it multiplied by `progress`."""
        self.worth.append(max(model.decrease / error / error, 0.5) if error else 0.5)
        self.accurate = exact and (model.solved or (model.is_direct and not model.products))
        self.decreases.append(model.decrease if self.accurate else math.inf)
        self.idle = self.idle + 1 if model.is_noise and progress > 0.8 else 0

    def is_near(self, current: Iterate) -> bool:
        """The part of the test that costs no pass over the data."""
        allowance = allowed_error(current.point, self.tol)
        if SAFETY * max(self.worth, default=0.5) * current.error * current.error > allowance:
            return False
        floor = current.point.smooth.gap_floor(current.point.problem.penalty)
        return floor <= (GAP_LAG if self.worth else 1) * allowance or not current.error

    def verdict(self, current: Iterate) -> str:
        """Why an iterate of the whole problem that `is_near` has converged, or nothing."""
        allowance, gap = allowed_error(current.point, self.tol), current.point.gap
        if gap is not None and gap <= allowance:
            return "the gap is within tol"
        if not current.measure.any():
            return "beta and phi are 0"
        if gap is None:
            quiet = SAFETY * max(self.decreases) <= allowance
            return "the last models found far less than tol to gain" if quiet else ""
        # No model has priced the zeros that want to move; beside a like column they are worth much.
        priced = self.worth and current.beta <= UNPRICED * current.phi
        agrees = priced and gap <= GAP_LAG * allowance
        return "the estimated error is well within tol, and the gap agrees" if agrees else ""

    def check_progress(self, current: Iterate) -> None:
        """Raise `Stop` where another step would be no use."""
        if current.point.problem.loss.flattens and 0 <= current.point.objective < UNDERFLOW:
            raise Stop("stalled", "there is no minimum: unpenalised variables separate the classes")
        if self.idle < MOST_IDLE:
            return
        if self.accurate and self.tol >= SMALLEST_TOL:
            raise Stop("converged", "only rounding errors are left")
        raise Stop("stalled", "rounding errors hide any further decrease; tol may be too small")


def allowed_error(point: Point, tol: float) -> float:
    return float(allowed_errors(point.objective, point.rounding, point.problem.loss.floor, tol))


def allowed_errors(objective: Any, rounding: Any, floor: float | None, tol: float) -> Any:
    """The error that `tol` allows, for one objective or an array of them.

    A loss's `floor` is a constant that may dwarf the fit, so the error must be small against what
    lies above it too. No objective can be known better than to within its rounding errors.
    """
    size = abs(objective) if floor is None else np.minimum(abs(objective), objective - floor)
    return np.maximum(tol * size, 4 * rounding if tol >= SMALLEST_TOL else 0.0)
