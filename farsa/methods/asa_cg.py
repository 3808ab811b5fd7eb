"""ASA-CG (thesis, 3.3), on the smooth problem: minimise f(u - v) + lam'(u + v) over u, v >= 0.

Non-monotone gradient projection with cyclic Barzilai-Borwein steps finds the active bounds. Once
they have settled, CG minimises over the other variables, for as long as those hold much of the
projected gradient. Both use first derivatives only.

Taking min(u, v) from both never raises the objective. That is done after each step, so x = u - v
says which bounds are active.
"""

import math
from collections import deque

import numpy as np

from farsa.algorithm.line_search import failure
from farsa.arrays import Vector
from farsa.methods.shared.frame import Move, Moves, NoOptions, as_method, l1_of, needs_l1
from farsa.methods.shared.search import ARMIJO, Face, linear_change, rise, search_projected
from farsa.problem.points import Point

CYCLE = 4  # steps that reuse one Barzilai-Borwein length
WINDOW = 8  # a step may rise to the largest of so many objectives
SETTLED = 2  # steps that change no active bound, after which CG may take over
FREE_FRACTION = 0.1  # of the projected gradient, which CG's variables must hold


class AsaCg:
    def __init__(self, start: Point) -> None:
        self.point, self.length = start, 1 / float(start.problem.scales.max())

    def moves(self) -> Moves:
        while True:
            yield from self._gradient_projection()
            yield from self._conjugate_gradients()

    def _gradient_projection(self) -> Moves:
        recent, steps, unchanged = deque([self.point.objective], maxlen=WINDOW), 0, 0
        while unchanged < SETTLED or not _free_variables_matter(Face(self.point)):
            start = self.point
            move = _search_below(max(recent), start, _projection(start, self.length))
            self.point, steps = move.point, steps + 1
            recent.append(self.point.objective)
            same_bounds = np.array_equal(np.sign(self.point.x), np.sign(start.x))
            unchanged = unchanged + 1 if same_bounds else 0
            if steps % CYCLE == 1 or move.backtracks:
                self.length = _spectral_length(start, self.point) or 2 * self.length
            yield move

    def _conjugate_gradients(self) -> Moves:
        """With Polak and Ribiere's coefficient, and a restart whenever a bound is met."""
        last = direction = np.zeros(len(self.point.x))
        while _free_variables_matter(face := Face(self.point)):
            start, gradient = self.point, face.subgradient * ~face.zeros
            if last.any():
                direction = max(gradient @ (gradient - last), 0) / (last @ last) * direction
            direction = direction - gradient
            if not (last.any() and direction @ gradient < 0):
                direction = -gradient
            move = _secant_search(start, face, self.length * direction)
            self.point = move.point
            self.length = _spectral_length(start, self.point) or 2 * self.length
            last = gradient * np.array_equal(Face(self.point).zeros, face.zeros)
            yield move._replace(cg_iterations=1)


def _free_variables_matter(face: Face) -> bool:
    free = face.subgradient * ~face.zeros
    return bool(np.linalg.norm(free) > FREE_FRACTION * np.linalg.norm(face.subgradient))


def _projection(point: Point, length: float) -> Vector:
    """u - v after a projected gradient step in u and v."""
    penalty, x, gradient = l1_of(point), point.x, point.gradient
    u = np.maximum(x, 0) - length * (penalty.up + gradient)
    v = np.maximum(-x, 0) - length * (penalty.down - gradient)
    return np.maximum(u, 0) - np.maximum(v, 0)


def _search_below(reference: float, point: Point, end: Vector) -> Move:
    """Armijo's rule on the way to `end`, with the decrease counted from the reference value."""
    for backtracks, step in ARMIJO.steps():
        trial = point.problem.at(point.x + step * (end - point.x))
        promised = min(linear_change(point, trial.x), 0)
        if rise(point, trial) <= reference - point.objective + ARMIJO.eta * promised:
            return Move(trial, 0, backtracks)
    raise failure(point, math.inf)


def _secant_search(point: Point, face: Face, step: Vector) -> Move:
    """A trial step shows the curvature, and so where a quadratic would have its minimum."""
    trial = search_projected(point, face, step)
    move = trial.point.x - point.x
    curvature = float(move @ (trial.point.gradient - point.gradient))
    if not curvature > 0:
        return trial
    better = search_projected(point, face, -float(face.subgradient @ move) / curvature * move)
    return better if rise(trial.point, better.point) <= 0 else trial


def _spectral_length(start: Point, end: Point) -> float:
    """Barzilai and Borwein's, or 0 if the step showed no curvature."""
    move = end.x - start.x
    curvature = float(move @ (end.gradient - start.gradient))
    return float(move @ move) / curvature if curvature > 0 else 0.0


ASA_CG = as_method(lambda start, _: AsaCg(start).moves(), NoOptions, needs_l1, 100_000)
