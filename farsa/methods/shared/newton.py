"""What the Newton methods share: how exactly to solve, and the truncated direction."""

import math
from functools import partial
from itertools import islice

import numpy as np

from farsa.algorithm.cg import conjugate_gradients
from farsa.algorithm.hessians import Unsaved
from farsa.arrays import Vector
from farsa.methods.shared.frame import reach
from farsa.problem.points import Point

FORCING = 0.1  # the most of its error that a model may leave, far from the solution


def forcing_target(point: Point, error: float) -> float:
    """What a Newton model must cut this error to, for superlinear convergence."""
    return error * min(FORCING, math.sqrt(error / (reach(point) + error)))


def newton_direction(
    point: Point, gradient: Vector, mask: Vector, enrichment: Vector | float = 0.0
) -> tuple[Vector, int]:
    """Solve (H + diag(enrichment)) d = -gradient on the mask's variables by CG, ever more exactly
    as the gradient shrinks. Returns d and the iterations.

    H is often singular on a face, so it gets a damping term that vanishes with the gradient.
    """
    hessian, scales = Unsaved(point), point.problem.scales
    weights = mask / (scales + enrichment)
    first = math.sqrt(gradient @ (weights * gradient))
    d, iterations = np.zeros(len(mask)), 0
    if not first:
        return d, iterations
    hessian.add_ridge(enrichment + first / (reach(point) + first) * scales)
    target = forcing_target(point, first)
    solutions = conjugate_gradients(hessian.times, gradient, partial(np.multiply, weights))
    for found in islice(solutions, 10 + 2 * int(mask.sum())):
        d, iterations = found.d, iterations + 1
        if found.norm <= target:
            break
    return d, iterations
