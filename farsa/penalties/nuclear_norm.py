"""The nuclear norm, which makes a matrix low in rank as the l1 norm makes a vector sparse."""

from typing import Any

import numpy as np

from farsa.arrays import Indices, Vector, as_count
from farsa.penalties.norm import Norm


class NuclearNorm(Norm):
    """lam times the sum of the singular values of x.

    x is a matrix under `Multinomial`, and under `LeastSquares` with many responses. Where it is a
    vector, `shape` says which matrix it holds, row after row.
    """

    def __init__(self, lam: float, *, shape: Any = None) -> None:
        super().__init__(lam)
        if shape is not None and np.shape(shape) != (2,):
            raise ValueError(f"shape must be the numbers of rows and columns, not {shape!r}")
        self.shape = None if shape is None else tuple(as_count(size, "shape", 1) for size in shape)

    def arranged(self, entries: Indices) -> Indices:
        if self.shape is None and entries.ndim != 2:
            raise ValueError("NuclearNorm needs a matrix, but x is a vector: give its shape")
        if self.shape is not None and np.prod(self.shape) != entries.size:
            raise ValueError(f"shape is {self.shape}, but x has {entries.size} entries")
        return entries.reshape(self.shape or entries.shape)

    def value(self, x: Vector) -> float:
        return float(np.linalg.norm(x, "nuc"))

    def prox(self, v: Vector, step: float) -> Vector:
        left, singular_values, right = np.linalg.svd(v, full_matrices=False)
        rank = np.count_nonzero(singular_values > step)
        return (left[:, :rank] * (singular_values[:rank] - step)) @ right[:rank]

    def dual_norm(self, gradient: Vector) -> float:
        return float(np.linalg.norm(gradient, 2))
