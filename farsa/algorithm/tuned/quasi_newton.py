"""The tuned method's curvature for a loss that has no Hessian.

Models take the L-BFGS matrix, which costs no evaluation. It can miss a flat direction, so it cannot
show convergence: once it has little left to gain, or has become slow, products with H from
differences of gradients take over.
"""

import math
from collections import deque

from farsa.algorithm.hessians import Hessian, Unsaved
from farsa.algorithm.tuned.curvature import MOST_PRODUCTS, Curvature
from farsa.algorithm.tuned.lbfgs import LowRank, Memory
from farsa.algorithm.tuned.model import Model
from farsa.arrays import Vector
from farsa.problem.points import Point, Problem

PAIRS = 20  # that L-BFGS keeps: beside a user's gradient, each costs little
PATIENCE, LEAST_PROGRESS = 20, 0.5  # within so many steps, the measures must fall by this factor
LITTLE_LEFT = 1e-3  # of the error that tol allows: exact models then have only to confirm


class Estimated(Unsaved):
    def __init__(self, point: Point, matrix: LowRank) -> None:
        super().__init__(point)
        self.estimate, self.ridge = matrix, None  # the pairs include the ridge

    @property
    def diagonal(self) -> Vector:
        return self.estimate.diagonal

    def times(self, v: Vector) -> Vector:
        return self.estimate.times(v)


class QuasiNewton(Curvature):
    def __init__(self, whole: Problem, tol: float) -> None:
        super().__init__(whole, "auto")
        self.memory: Memory | None = Memory(PAIRS, whole.scales)
        self.recent: deque[float] = deque(maxlen=PATIENCE)
        self.tol = tol

    def hessian(self, point: Point) -> Hessian:
        if self.memory is None:
            return super().hessian(point)
        self.is_exact, self.budget, variables = False, MOST_PRODUCTS, point.problem.variables
        return Estimated(point, self.memory.matrix(slice(None) if variables is None else variables))

    def fall_back(self) -> None:
        super().fall_back()
        self.memory = None

    def learn(self, model: Model, end: Point, progress: float) -> None:
        if self.memory is None:
            return super().learn(model, end, progress)
        start, end = model.start.widened(), end.widened()
        self.memory.learn(end.x - start.x, end.gradient - start.gradient)
        self.recent.append(progress)
        slow = len(self.recent) == PATIENCE and math.prod(self.recent) > LEAST_PROGRESS
        if slow or model.is_noise or model.decrease <= LITTLE_LEFT * self.tol * abs(end.objective):
            self.memory = None
