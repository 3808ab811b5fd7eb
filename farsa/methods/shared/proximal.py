"""The proximal gradient step, and the rules for its length 1 / L."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from farsa.algorithm.hessians import Unsaved
from farsa.algorithm.line_search import failure
from farsa.arrays import Vector
from farsa.methods.shared.frame import Move
from farsa.methods.shared.search import ARMIJO, excess, rise
from farsa.problem.options import positive
from farsa.problem.points import Point

MOST_POWERS = 30
WINDOW, XI = 5, 0.005  # M and xi of the non-monotone test


@dataclass(frozen=True)
class LipschitzOptions:
    lipschitz: float | None = positive(None)


def prox_step(point: Point, lipschitz: float) -> Vector:
    """The minimiser of the tangent, plus the penalty, plus L / 2 times the squared move."""
    return point.problem.penalty.prox(point.x, point.gradient, lipschitz)


def largest_curvature(point: Point) -> float:
    """About the Hessian's largest eigenvalue, by the power method."""
    hessian, estimate = Unsaved(point), 0.0
    unit = float(point.problem.scales.max())  # so that squares do not overflow
    v = np.random.default_rng(0).standard_normal(len(point.x))
    for _ in range(MOST_POWERS):
        v = hessian.times(v / np.linalg.norm(v)) / unit
        previous, estimate = estimate, float(np.linalg.norm(v))
        if not estimate > 1.01 * previous:
            break
    return unit * max(estimate, 1.0)


def majorised_step(point: Point, lipschitz: float) -> tuple[Move, float]:
    """The step, with L doubled until its quadratic lies above the loss there; and that L."""
    for backtracks, _ in ARMIJO.steps():
        trial = point.problem.at(prox_step(point, lipschitz))
        move = trial.x - point.x
        if excess(point, trial) <= lipschitz / 2 * float(move @ move) < math.inf:
            return Move(trial, 0, backtracks), lipschitz
        lipschitz *= 2
    raise failure(point, math.inf)


class SpectralSteps:
    """ISTA-BB-LS: Barzilai and Borwein's length, halved until F is below its recent largest."""

    def __init__(self, start: Point, lipschitz: float) -> None:
        self.recent = deque([start.objective], maxlen=WINDOW)
        self.lipschitz = lipschitz

    def step(self, previous: Point, point: Point, held: Vector | float = 0.0) -> Move:
        """The variables of the mask `held` stay at 0."""
        move = point.x - previous.x
        curvature, squared = float(move @ (point.gradient - previous.gradient)), float(move @ move)
        if curvature > 0 and squared > 0:
            self.lipschitz = curvature / squared
        slack = max(max(self.recent) - point.objective, 0.0)
        for backtracks, step in ARMIJO.steps():
            lipschitz = self.lipschitz / step
            trial = point.problem.at(np.where(held, 0.0, prox_step(point, lipschitz)))
            move = trial.x - point.x
            if rise(point, trial) <= slack - XI * lipschitz / 2 * float(move @ move):
                self.recent.append(trial.objective)
                return Move(trial, 0, backtracks)
        raise failure(point, math.inf)
