"""The orthant-based adaptive method, OBA (thesis, 3.2.2).

It frees the tau worst violators, and solves for Newton's direction again and again without those
that it sends the wrong way. If there were none, tau doubles. The step is halved until the model
accepts it, and then drawn towards ISTA's point until F is below the bound that ISTA guarantees.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from farsa.algorithm.cg import conjugate_gradients
from farsa.algorithm.free_step import largest
from farsa.algorithm.hessians import Unsaved
from farsa.algorithm.line_search import Backtracking
from farsa.algorithm.tuned.lbfgs import Memory
from farsa.arrays import Array, Vector
from farsa.methods.shared.frame import Move, Moves, as_method, needs_l1
from farsa.methods.shared.proximal import LipschitzOptions, largest_curvature, majorised_step
from farsa.methods.shared.search import ARMIJO, Face, linear_change, rise
from farsa.problem.options import choice, count, fraction
from farsa.problem.points import Point

RADIUS = 1000.0  # CG stops at a direction this long, as a singular H would let it grow for ever
SAFEGUARD = Backtracking(most=13)  # to a fraction of 1e-4
Times = Callable[[Vector], Vector]


@dataclass(frozen=True)
class ObaOptions(LipschitzOptions):
    curvature: str = choice("hessian", "lbfgs")
    memory: int = count(20)
    cg_tol: float = fraction(0.1)
    max_cg_iterations: int = count(1000)


def oba(point: Point, options: ObaOptions) -> Moves:
    lipschitz = options.lipschitz or largest_curvature(point)
    memory = Memory.unscaled(options.memory, point.problem.scales)
    tau = max(1, len(point.x) // 100)
    while True:
        times = (Unsaved(point) if options.curvature == "hessian" else memory.matrix()).times
        face = Face(point)
        free = ~face.zeros
        free[largest(face.subgradient * face.zeros, tau)] = True
        direction, iterations, corrected = _corrective_cycle(face, free, times, options)
        tau = tau if corrected else min(2 * tau, len(point.x))
        x = _search_on_model(point, face, direction, times)
        ista, lipschitz = majorised_step(point, lipschitz)
        following, backtracks = _safeguard(point, x, ista.point, lipschitz)
        if options.curvature == "lbfgs":
            memory.learn(following.x - point.x, following.gradient - point.gradient)
        point = following
        yield Move(point, iterations, backtracks)


def _corrective_cycle(
    face: Face, free: Array, times: Times, options: ObaOptions
) -> tuple[Vector, int, bool]:
    iterations, corrected = 0, False
    while True:
        d, target = np.zeros(len(free)), options.cg_tol * abs(face.subgradient * free).max()
        solutions = conjugate_gradients(times, face.subgradient, partial(np.multiply, free))
        for d, residual, _ in islice(solutions, options.max_cg_iterations):
            iterations += 1
            if abs(residual * free).max() <= target or np.linalg.norm(d) >= RADIUS:
                break
        wrong = face.zeros & (d * face.signs < 0)
        if not wrong.any():
            return d, iterations, corrected
        free, corrected = free & ~wrong, True


def _search_on_model(point: Point, face: Face, direction: Vector, times: Times) -> Vector:
    for _, step in ARMIJO.steps():
        x = face.project(direction, step)
        move = x - point.x
        if linear_change(point, x) + float(move @ times(move)) / 2 <= 0:
            return x
    return point.x


def _safeguard(point: Point, x: Vector, ista: Point, lipschitz: float) -> tuple[Point, int]:
    move = ista.x - point.x
    bound = linear_change(point, ista.x) + lipschitz / 2 * float(move @ move)
    for backtracks, step in SAFEGUARD.steps():
        trial = point.problem.at(step * x + (1 - step) * ista.x)
        if rise(point, trial) <= bound:
            return trial, backtracks
    return ista, backtracks + 1


OBA = as_method(oba, ObaOptions, needs_l1, 10_000)
