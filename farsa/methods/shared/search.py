"""The line searches of the related methods.

The gap closes like the gradient, but the objective like its square, so these methods must go on
descending after differences of values have become rounding errors. `excess` lets them.
"""

import math
from collections.abc import Callable

import numpy as np

from farsa.algorithm.line_search import Backtracking, failure
from farsa.arrays import Vector
from farsa.kernels import orthant
from farsa.methods.shared.frame import NOISE, Move, l1_of
from farsa.problem.iterates import Stop
from farsa.problem.points import Point

ARMIJO = Backtracking(eta=1e-4, most=200)  # halvings, to bridge any sensible change of units


class Face:
    """The orthant face of a point: its support, and the zeros that want to leave."""

    def __init__(self, point: Point) -> None:
        penalty = l1_of(point)
        # The signs are 0 without a penalty; the subgradient is the one of least norm.
        self.signs, self.subgradient, self.mask = orthant.face(
            point.x, point.gradient, penalty.up, penalty.down
        )
        self.x, self.zeros = point.x, (point.x == 0) & ((penalty.up > 0) | (penalty.down > 0))

    def project(self, direction: Vector, step: float) -> Vector:
        return orthant.project(self.x, direction * self.mask, step, self.signs)[0]


def excess(start: Point, end: Point) -> float:
    """How far the loss and ridge at the end lie above their tangent at the start."""
    if not math.isfinite(end.smooth.value):
        return math.inf
    move, ridge = end.x - start.x, start.problem.penalty.ridge
    if not start.problem.loss.constant_hessian:
        result = end.smooth.value - start.smooth.value - float(start.smooth.gradient @ move)
        if abs(result) > NOISE * start.smooth.rounding:
            return result if ridge is None else result + float(move @ (ridge * move)) / 2
    return float((end.gradient - start.gradient) @ move) / 2  # exact for a quadratic


def linear_change(start: Point, x: Vector) -> float:
    """The change in F, were the loss and ridge their tangent at the start."""
    return start.problem.penalty.change(start.x, x, start.gradient)


def rise(start: Point, end: Point) -> float:
    """F(end) - F(start), to more digits than either has."""
    return linear_change(start, end.x) + excess(start, end)


def backtrack(point: Point, path: Callable[[float], Vector], search: Backtracking) -> Move:
    """Armijo's rule along a path, for the decrease that the tangent and the penalty promise."""
    largest = 0.0
    for backtracks, step in search.steps():
        x = path(step)
        if np.array_equal(x, point.x):
            break
        promised = linear_change(point, x)
        largest = max(largest, abs(promised))
        if promised < 0:
            trial = point.problem.at(x)
            if promised + excess(point, trial) <= search.eta * promised:
                return Move(trial, 0, backtracks)
    raise failure(point, largest)


def search_towards(point: Point, x: Vector, search: Backtracking = ARMIJO) -> Move:
    """Backtrack from the minimiser of a model."""
    return backtrack(point, lambda step: x if step == 1 else point.x + step * (x - point.x), search)


def search_or_stay(point: Point, x: Vector, search: Backtracking = ARMIJO) -> Move:
    """The same after random draws, which may have missed every variable that has far to go."""
    try:
        return search_towards(point, x, search)
    except Stop as stop:
        if stop.status != "stalled":
            raise
        return Move(point)


def search_projected(point: Point, face: Face, direction: Vector) -> Move:
    """The orthant-wise search: every trial is projected onto the face."""
    return backtrack(point, lambda step: face.project(direction, step), ARMIJO)
