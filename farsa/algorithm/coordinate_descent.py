"""Coordinate descent on the subproblem (section 5.1.2.2).

Each move minimises the model along one variable. With H saved, the model's gradient is kept up
to date; without, X d is, by (5.5).
"""

import numpy as np

from farsa.algorithm.hessians import Hessian, Saved
from farsa.arrays import Vector
from farsa.kernels import coordinate
from farsa.terms.penalty import OrthantPenalty

CROSSOVER = 0.5  # sweeps give way to CG after one that leaves more than this part of the error

SWEEP_WORK = 2e8  # multiply-adds in one compiled call, so that Ctrl-C is heard


def sweep(
    hessian: Hessian, x: Vector, gradient: Vector, penalty: OrthantPenalty, most: int, target: float
) -> int:
    """Move x and the model's gradient in place, until a sweep's moves, scaled by the diagonal,
    have a norm below `target`. Returns the number of sweeps.
    """
    up, down, bounds = penalty.up, penalty.down, penalty.bounds
    if isinstance(hessian, Saved):
        most = min(most, 1 + int(SWEEP_WORK / len(x) ** 2))
        return coordinate.sweep_saved(hessian.matrix, x, gradient, up, down, most, target, *bounds)
    start, columns, diagonal = x.copy(), hessian.root, hessian.diagonal
    ridge, image = np.zeros(len(x)), np.zeros(columns.width)
    if hessian.ridge is not None:
        ridge += hessian.ridge
    diagonal = np.maximum(diagonal, columns.product(np.ones(columns.width), squared=True) + ridge)
    sweeps, moved = 0, np.inf
    while sweeps < most and moved > target:
        moved = coordinate.sweep_columns(
            columns, diagonal, ridge, start, gradient, x, image, up, down, *bounds
        )
        sweeps += 1
    gradient += hessian.times(x - start)
    return sweeps
