"""What the losses with a logarithmic link have in common."""

import numpy as np

from farsa.arrays import Vector
from farsa.rows.block import Block
from farsa.rows.block_sum import BlockSum


def entropies(y: Vector) -> Vector:
    """-y log(y), which is 0 at 0."""
    return -y * np.log(np.where(y > 0, y, 1))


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
