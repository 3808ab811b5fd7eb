"""Extra curvature where the loss is nearly flat, and Newton's step therefore far too long."""

import math

import numpy as np

from farsa.algorithm.hessians import Hessian
from farsa.algorithm.tuned.model import Model
from farsa.problem.points import Point

FIRST_DAMPING, LEAST_DAMPING = 0.1, 1e-3  # below the second it would only slow Newton's method
SHORT_STEP = 0.3  # the line search halved it twice
RUNAWAY = 1e4  # times the objective: a model that promises more is of no use
SMALL_GAIN = 1e-4  # of the objective: Newton's method has arrived
UNDERRATED = 1.3  # times its model's decrease; on an exponential, Newton's own step gains 1.26
ON_ARRIVAL, IF_UNDERRATED, OTHERWISE = 10, 4, 1.5  # what divides the damping after a step
COLLAPSED = 1e-2  # a curvature this far below its first may need a floor
OF_ENTRY, OF_X, OF_OBJECTIVE = 2, 0.1, 0.3  # the parts of a variable's trust radius, once scaled
LEAST_SLOPE = 0.01  # of the measures' norm: a variable at rest may be pushed by the others
LEAST_CURVATURE = 1e-12  # of its first, so that H can be factorised and divided by


class Damping:
    """A row far on the wrong side has a steep slope and no curvature. After backtracking, such
    rows get a fraction of their slope as curvature, which then fades.
    """

    def __init__(self) -> None:
        self.fraction = 0.0

    def applied(self, point: Point) -> Point:
        if not self.fraction:
            return point
        return Point(point.problem, point.smooth.stiffened(self.fraction), point.gradient)

    def reins_in(self, model: Model) -> bool:
        """Begin, if straight pieces have left this model without a minimum, and tell whether so."""
        start = model.start
        if self.fraction or not start.problem.loss.has_straight_pieces:
            return False
        if not model.decrease <= RUNAWAY * max(abs(start.objective), abs(start.smooth.value)):
            self.fraction = FIRST_DAMPING
        return self.fraction > 0

    def learn(self, model: Model, end: Point, gain: float) -> None:
        """`gain` is the step's relative decrease. One that is underrated was damped too much."""
        is_underrated = model.start.objective - end.objective > UNDERRATED * model.decrease
        fade = ON_ARRIVAL if gain <= SMALL_GAIN else IF_UNDERRATED if is_underrated else OTHERWISE
        faded = self.fraction / fade
        self.fraction = (
            FIRST_DAMPING if model.step < SHORT_STEP else faded * (faded > LEAST_DAMPING)
        )


def with_floor(hessian: Hessian, point: Point) -> Hessian:
    """Give each variable enough curvature to keep its own Newton step within a trust radius, of
    about the size of x. The floor vanishes with the measures.
    """
    problem, diagonal, scales = point.problem, hessian.diagonal, point.problem.scales
    if not problem.loss.constant_hessian and (diagonal / scales).min() < COLLAPSED:
        measure, beta, phi = problem.penalty.measures(point.x, point.gradient, scales)
        sizes = abs(point.x) * np.sqrt(scales)
        radii = OF_ENTRY * sizes + OF_X * np.linalg.norm(sizes)
        radii += OF_OBJECTIVE * math.sqrt(abs(point.objective))
        slopes = np.maximum(abs(measure) / np.sqrt(scales), LEAST_SLOPE * math.hypot(beta, phi))
        hessian.add_ridge(np.maximum(scales * slopes / np.where(radii > 0, radii, 1) - diagonal, 0))
        diagonal = hessian.diagonal
    if not diagonal.min() > 0:
        hessian.add_ridge(np.where(diagonal > 0, 0.0, LEAST_CURVATURE * scales - diagonal))
    return hessian
