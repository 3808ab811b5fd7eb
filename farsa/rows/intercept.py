"""The best intercept for x = 0 that several losses need: by a search, or for a logarithmic link."""

import math

import numpy as np

from farsa.arrays import Vector
from farsa.rows.block import Block
from farsa.rows.block_sum import BlockSum

MOST_STEPS = 200  # enough to double from 1 to 1e30 and bisect back
BALANCED = 1e-14  # the sum of the slopes over that of their sizes, which rounding explains
NO_BEST_VALUE = "every term falls for ever the same way, so the intercept has no best value"


def best_intercept(loss: BlockSum, start: float) -> float:
    """By Newton's method, kept in a bracket. An infinite value marks the end of the domain."""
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


def log_mean(loss: BlockSum, power: float) -> float:
    """The best intercept for x = 0, where the variance of y is its mean to this power."""
    responses, exposures = loss.blocks.total(_log_sums, power)
    if not responses:
        raise ValueError("y is 0 in every row that counts, so the intercept has no best value")
    return float(np.logaddexp.reduce(responses) - np.logaddexp.reduce(exposures))


def _log_sums(block: Block, power: float) -> tuple[list[float], list[float]]:
    """Of y exp((1 - power) offset) and of exp((2 - power) offset), weighted; none for 0."""

    def log_sum(weights: Vector, rate: float) -> list[float]:
        if block.offset is None or not weights.any():
            return [np.log(total)] if (total := weights.sum()) else []
        exponents = np.where(weights > 0, rate * block.offset, -np.inf)
        return [np.log(np.sum(weights * np.exp(exponents - exponents.max()))) + exponents.max()]

    return log_sum(block.weights * block.y, 1 - power), log_sum(block.weights, 2 - power)
