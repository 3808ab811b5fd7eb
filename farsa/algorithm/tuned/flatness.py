"""Extra curvature where the loss is nearly flat, and Newton's step therefore far too long."""

import math

import numpy as np

from farsa.algorithm.hessians import Hessian
from farsa.algorithm.tuned.model import Model
from farsa.problem.points import Point

FIRST_SHARE, LAST_SHARE = 0.1, 1e-3
SHORT_STEP = 0.3  # the line search halved it twice
SMALL_GAIN = 1e-4  # of the objective: Newton's method has arrived
UNDERRATED = 1.3  # times its model's decrease; on an exponential, Newton's own step gains 1.26
COLLAPSED = 1e-2  # a curvature this far below its first may need a floor


class Damping:
    """A row far on the wrong side has a steep slope and no curvature. After backtracking, such
    rows get a share of their slope as curvature, which then fades.
    """

    def __init__(self) -> None:
        self.share = 0.0

    def applied(self, point: Point) -> Point:
        if not self.share:
            return point
        return Point(point.problem, point.smooth.stiffened(self.share), point.gradient)

    def learn(self, model: Model, end: Point, gain: float) -> None:
        """`gain` is the step's relative decrease."""
        if model.step < SHORT_STEP:
            self.share = FIRST_SHARE
            return
        # It fades slowly while the steps are still long, unless it is what keeps them short.
        holds_back = model.start.objective - end.objective > UNDERRATED * model.decrease
        self.share /= 10 if gain <= SMALL_GAIN else 4 if holds_back else 1.5
        self.share *= self.share > LAST_SHARE


def definite(hessian: Hessian, point: Point) -> Hessian:
    """Give curvature to each variable that has none, or so little that its own Newton step would
    be far longer than x. The floor vanishes with the measures.
    """
    problem, diagonal = point.problem, hessian.diagonal
    scales = problem.scales
    if not problem.loss.constant_hessian and (diagonal / scales).min() < COLLAPSED:
        measure, beta, phi = problem.penalty.measures(point.x, point.gradient, scales)
        roots = np.sqrt(scales)
        sizes = abs(point.x) * roots
        radius = 2 * sizes + 0.1 * np.linalg.norm(sizes) + 0.3 * math.sqrt(abs(point.objective))
        pull = np.maximum(abs(measure) / roots, 0.01 * math.hypot(beta, phi))
        hessian.add_ridge(np.maximum(scales * pull / np.where(radius > 0, radius, 1) - diagonal, 0))
        diagonal = hessian.diagonal
    if not diagonal.min() > 0:
        hessian.add_ridge(np.where(diagonal > 0, 0.0, 1e-12 * scales - diagonal))
    return hessian
