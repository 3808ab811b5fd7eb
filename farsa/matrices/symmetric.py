"""A symmetric matrix in any storage."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from farsa.arrays import Indices, Vector, require_finite
from farsa.matrices import as_matrix
from farsa.matrices.base import Costs, Matrix
from farsa.matrices.entries import require_finite_entries, require_symmetric


class Symmetric:
    def __init__(self, matrix: Matrix) -> None:
        self.matrix, self.size = matrix, matrix.shape[0]
        self.times = matrix.times
        self.has_entries = matrix.has_entries
        self.costs = matrix.costs
        if self.has_entries:
            self.costs = Costs(matrix.costs.product / 2, 2.0 * self.size**2)

    @classmethod
    def checked(cls, given: Any, name: str) -> "Symmetric":
        matrix = as_matrix(given, name)
        if matrix.shape[0] != matrix.shape[1]:
            raise ValueError(f"{name} must be square, but has shape {matrix.shape}")
        symmetric = cls(matrix)
        if symmetric.has_entries:
            require_finite_entries(matrix.explicit(), name)
            require_symmetric(matrix.explicit(), name)
        else:
            require_finite(matrix.times(np.ones(symmetric.size)), f"{name} times a vector of ones")
        return symmetric

    def take(self, indices: Indices) -> "Symmetric":
        """The rows and columns at `indices`."""
        return Symmetric(as_matrix(self.matrix.explicit()[np.ix_(indices, indices)], "A"))

    def diagonal(self) -> Vector:
        return np.array(self.matrix.explicit().diagonal(), np.float64)

    def entries(self) -> Vector:
        """As an array that may be the user's own."""
        entries = self.matrix.explicit()
        return np.asarray(entries.toarray() if sp.issparse(entries) else entries, np.float64)

    def dense(self) -> Vector:
        return np.array(self.entries(), order="C")
