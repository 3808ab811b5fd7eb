"""Extra curvature where the loss is nearly flat, and Newton's step therefore far too long."""

import math

import numpy as np

from farsa.algorithm.hessians import Hessian
from farsa.algorithm.model import Model
from farsa.problem import Point

FIRST_SHARE = 0.1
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

    def learn(self, model: Model, gain: float) -> None:
        """`gain` is the step's relative decrease."""
        if model.step < 0.3:
            self.share = FIRST_SHARE
        else:  # it fades slowly while the steps are still long
            self.share /= 1.5 if gain > 1e-4 else 10
            self.share *= self.share > 1e-3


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
