"""Conjugate gradients on the subproblem H d = -g (section 5.1.1)."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from farsa.arrays import Vector

FLAT = 1e-16  # a curvature this small, relative to the last one, counts as none


class Direction(NamedTuple):
    d: Vector
    residual: Vector  # g + H d
    norm: float  # of the residual, in the preconditioner's measure


def conjugate_gradients(
    times: Callable[[Vector], Vector],
    gradient: Vector,
    precondition: Callable[[Vector], Vector] = np.copy,
) -> Iterator[Direction]:
    """Ever better solutions, for the caller to stop. What `precondition` zeroes stays 0."""
    d, residual = np.zeros(len(gradient)), gradient
    direction = -precondition(residual)
    squared = -float(direction @ residual)
    longest = 1 / FLAT
    while squared > 0:
        product = times(direction)
        curvature = float(direction @ product)
        flat = not curvature * longest > squared
        if flat and d.any():
            return
        step = 1.0 if flat else squared / curvature  # with no curvature at all, steepest descent
        d, residual = d + step * direction, residual + step * product
        scaled = precondition(residual)
        previous, squared = squared, float(scaled @ residual)
        yield Direction(d, residual, max(squared, 0) ** 0.5)
        if flat:
            return
        direction, longest = (squared / previous) * direction - scaled, step / FLAT
