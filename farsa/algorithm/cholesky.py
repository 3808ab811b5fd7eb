"""The subproblem solved exactly, by a Cholesky factor of the saved H (section 5.1.2.3)."""

import numpy as np

from farsa.arrays import Indices, Vector
from farsa.kernels import cholesky
from farsa.problem.iterates import Stop
from farsa.terms.penalty import OrthantPenalty

# A singular H needs a ridge. The step along its null space is then so long that it meets the
# orthant's boundary, which removes one of the dependent variables.
RIDGES = (1e-13, 1e-11, 1e-8, 1e-5, 1e-2)


def factorise(matrix: Vector, support: Indices) -> Vector:
    for ridge in RIDGES:
        factor = cholesky.factorise(matrix, support, ridge)
        if factor is not None:
            return factor
    raise Stop("stalled", "the Hessian is not positive semidefinite, so the loss is not convex")


def solve(matrix: Vector, right_side: Vector) -> Vector:
    return cholesky.solve(factorise(matrix, np.arange(len(matrix))), right_side)


def descend(matrix: Vector, x: Vector, gradient: Vector, penalty: OrthantPenalty) -> None:
    """Move x and the model's gradient in place, by Newton steps that stay in x's orthant."""
    kinks = penalty.up, penalty.down, *penalty.bounds
    support = cholesky.ordered_support(matrix, x, *kinks)
    if len(support):
        cholesky.descend(matrix, factorise(matrix, support), support, x, gradient, *kinks)
