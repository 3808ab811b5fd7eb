"""Weighted means and variances of columns, which can be merged across blocks of rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from farsa.arrays import Vector
from farsa.kernels.row_maps import Given
from farsa.matrices.base import Matrix

CANCELLED = 1e-6  # a variance this far below the mean square is worked out again from the column


@dataclass(frozen=True)
class Moments:
    """A constant column has a variance of exactly 0."""

    weight: float
    means: Any
    variances: Any = 0.0
    squares: Any = 0.0  # their means

    @np.errstate(invalid="ignore", over="ignore")  # a bad entry shows in the result
    def __add__(self, other: "Moments") -> "Moments":
        if other.weight > self.weight:  # so that a block without weight changes no digit
            return other + self
        weight = self.weight + other.weight
        share, shift = other.weight / (weight or 1), other.means - self.means
        return Moments(
            weight,
            self.means + share * shift,
            (1 - share) * (self.variances + share * shift**2) + share * other.variances,
            (1 - share) * self.squares + share * other.squares,
        )


def moments(matrix: Matrix, weights: Vector) -> Moments:
    weight = float(weights.sum())
    weights = weights / (weight or 1)
    _, means, squares = matrix.fused(None, Given(weights), squares=True)
    assert squares is not None
    if not (matrix.has_entries and squares.max() < np.inf):
        return Moments(weight, means, squares, squares)
    variances, first = squares - means**2, np.argmax(weights)
    doubtful = np.flatnonzero(variances < CANCELLED * squares)
    at_once = max(1, min(matrix.shape[1] // 16, 4_000_000 // matrix.shape[0]))
    for start in range(0, len(doubtful), at_once):
        columns = doubtful[start : start + at_once]
        entries = matrix.dense_columns(columns)
        deviations = entries - entries[first]
        shift = np.einsum("i,ij->j", weights, deviations)
        means[columns] = entries[first] + shift
        variances[columns] = np.einsum("i,ij->j", weights, (deviations - shift) ** 2)
    return Moments(weight, means, variances, squares)
