"""The best intercept for x = 0 where no formula gives it: Newton's method, kept in a bracket."""

import math

import numpy as np

from farsa.rows.block import Block
from farsa.rows.block_sum import BlockSum

MOST_STEPS = 200  # enough to double from 1 to 1e30 and bisect back
BALANCED = 1e-14  # the sum of the slopes over that of their sizes, which rounding explains
NO_BEST_VALUE = "every term falls for ever the same way, so the intercept has no best value"


def best_intercept(loss: BlockSum, start: float) -> float:
    """An infinite value marks the end of the domain."""
    low, high, at, best, reach = -math.inf, math.inf, start, start, 0.0
    for step in range(MOST_STEPS):
        value, slope, curvature, sizes = loss.blocks.total(_at_constant, at)
        if not math.isfinite(value):
            if not step:
                return start  # for the check of the origin to refuse
            slope, curvature = at - best, 0.0
        else:
            best = at
            if abs(slope) <= BALANCED * sizes:
                return at
        low, high = (at, high) if slope < 0 else (low, at)
        newton = abs(slope) / curvature if curvature > 0 else math.inf
        if at - math.copysign(newton, slope) == at:
            return at
        if high - low == math.inf:  # a straight term tells nothing of the distance
            reach = max(min(newton, 100 * (1 + abs(at))), 2 * reach if step > 2 else 0.0)
            at -= math.copysign(reach, slope)
        else:  # far up an exponential, Newton's steps hardly shrink
            reach = newton if newton < min(high - low, 0.7 * reach) else (high - low) / 2
            at -= math.copysign(reach, slope)
            if not low < at < high:
                return best
    if high - low == math.inf:
        raise ValueError(NO_BEST_VALUE)
    return best


@np.errstate(invalid="ignore", over="ignore")  # a trial that overflows is rejected by its value
def _at_constant(block: Block, intercept: float) -> tuple[float, float, float, float]:
    kernel, slopes = block.row_loss(block.weights), np.full(block.height, intercept)
    value = kernel.map(slopes)
    return value, float(slopes.sum()), float(kernel.curvatures.sum()), float(abs(slopes).sum())
