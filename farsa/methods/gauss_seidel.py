"""The Gauss-Seidel method (thesis, 5.2): minimise exactly over the nonzero variable with the worst
violation until none is left, then admit the worst zero one. An iteration moves one variable.

A violation is an entry of the least subgradient. Those of the nonzero variables vanish only in the
limit, so none is left once they are below `inner_tol` times the worst of the zero ones.
"""

from dataclasses import dataclass

import numpy as np

from farsa.algorithm.hessians import Unsaved
from farsa.methods.shared.frame import Move, Moves, as_method, needs_l1
from farsa.methods.shared.proximal import prox_step
from farsa.methods.shared.search import Face, search_or_stay
from farsa.methods.shared.sweeps import RIDGE
from farsa.problem.options import fraction
from farsa.problem.points import Point

MOST_NEWTON_STEPS = 50  # on one variable; a handful is usual
LAST_STEP = 1e-5  # of the whole move: Newton's method then leaves about its square


@dataclass(frozen=True)
class GaussSeidelOptions:
    inner_tol: float = fraction(1e-3)


def gauss_seidel(point: Point, options: GaussSeidelOptions) -> Moves:
    while True:
        face = Face(point)
        violations = abs(face.subgradient)
        of_nonzeros, of_zeros = violations * ~face.zeros, violations * face.zeros
        none_left = of_nonzeros.max() <= options.inner_tol * of_zeros.max()
        move = _minimise_over(point, int((of_zeros if none_left else of_nonzeros).argmax()))
        point = move.point
        yield move


def _minimise_over(start: Point, j: int) -> Move:
    """By proximal Newton steps on x[j], of which a quadratic loss needs one."""
    point, backtracks, only_j = start, 0, np.arange(len(start.x)) == j
    for _ in range(MOST_NEWTON_STEPS):
        curvature = max(Unsaved(point).times(1.0 * only_j)[j], RIDGE * point.problem.scales[j])
        move = search_or_stay(point, np.where(only_j, prox_step(point, curvature), point.x))
        step, point = abs(move.point.x[j] - point.x[j]), move.point
        backtracks += move.backtracks
        if point.problem.loss.constant_hessian or step <= LAST_STEP * abs(point.x[j] - start.x[j]):
            break
    return Move(point, 0, backtracks)


GAUSS_SEIDEL = as_method(gauss_seidel, GaussSeidelOptions, needs_l1, 100_000)
