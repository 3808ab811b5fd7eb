"""Conjugate gradients on the subproblem H d = -g (section 5.1.1)."""

from collections.abc import Iterator

import numpy as np

from farsa.algorithm.hessians import Hessian
from farsa.arrays import Vector

FLAT = 1e-16  # a curvature this small, relative to the last one, counts as none


def conjugate_gradients(
    hessian: Hessian, gradient: Vector, preconditioner: Vector | float = 1.0
) -> Iterator[tuple[Vector, Vector, float]]:
    """Yield d, the residual g + H d and its preconditioned norm, for the caller to stop.

    The preconditioner is a diagonal, applied by multiplying; a zero keeps its variable fixed.
    """
    d, residual = np.zeros(len(gradient)), gradient
    direction = -preconditioner * residual
    squared = -float(direction @ residual)
    longest = 1 / FLAT
    while squared > 0:
        product = hessian.times(direction)
        curvature = float(direction @ product)
        flat = not curvature * longest > squared
        if flat and d.any():
            return
        step = 1.0 if flat else squared / curvature  # with no curvature at all, steepest descent
        d, residual = d + step * direction, residual + step * product
        scaled = preconditioner * residual
        previous, squared = squared, float(scaled @ residual)
        yield d, residual, squared**0.5
        if flat:
            return
        direction, longest = (squared / previous) * direction - scaled, step / FLAT
