"""The semismooth Newton method (De los Reyes), on the equation x = prox(x - tau gradient).

With delta = 0 and ISTA's step length as tau, the Newton step zeroes the variables that ISTA's
point has at zero, and solves for the others on that point's orthant. The method alone is local,
so the step is projected onto that orthant, and drawn back to ISTA's point until it is as good.
"""

import numpy as np

from farsa.algorithm.hessians import Unsaved
from farsa.algorithm.line_search import Backtracking
from farsa.kernels import orthant
from farsa.methods.shared.frame import Move, Moves, as_method, l1_of, needs_l1
from farsa.methods.shared.newton import newton_direction
from farsa.methods.shared.proximal import LipschitzOptions, largest_curvature, majorised_step
from farsa.methods.shared.search import Face, rise
from farsa.problem.points import Point

DRAW_BACK = Backtracking(most=20)  # to a millionth, and then ISTA's point will do


def semismooth_newton(point: Point, options: LipschitzOptions) -> Moves:
    lipschitz = options.lipschitz or largest_curvature(point)
    while True:
        first_order, lipschitz = majorised_step(point, lipschitz)
        move = _newton_step(point, first_order.point)
        point = move.point
        yield move


def _newton_step(point: Point, ista: Point) -> Move:
    penalty, inactive = l1_of(point), ~Face(ista).zeros
    gradient = point.gradient + Unsaved(point).times(ista.x - point.x)  # the model's, at ISTA's
    signs, residual, _ = orthant.face(ista.x, gradient, penalty.up, penalty.down)
    direction, iterations = newton_direction(point, residual, inactive.astype(np.float64))
    for backtracks, step in DRAW_BACK.steps():
        trial = point.problem.at(orthant.project(ista.x, direction, step, signs)[0])
        if rise(ista, trial) <= 0:
            return Move(trial, iterations, backtracks)
    return Move(ista, iterations, backtracks + 1)


SEMISMOOTH_NEWTON = as_method(semismooth_newton, LipschitzOptions, needs_l1, 10_000)
