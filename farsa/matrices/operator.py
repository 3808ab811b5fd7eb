"""A matrix known only by its products: a SciPy LinearOperator."""

from typing import Any

import numpy as np

from farsa.arrays import Array, Indices, Vector, scatter
from farsa.kernels.dense import DenseRows
from farsa.matrices.base import Costs, Matrix
from farsa.matrices.dense import DenseMatrix

PROBES = 32  # products spent on an estimate of the columns' norms


class OperatorMatrix(Matrix):
    """An operator, or its `chosen` columns."""

    has_entries = False

    def __init__(self, operator: Any, name: str, chosen: Indices | None = None) -> None:
        self.operator, self.name = operator, name
        self.chosen = np.arange(operator.shape[1]) if chosen is None else chosen
        self.shape = operator.shape[0], len(self.chosen)
        product = 20_000 + 10.0 * sum(operator.shape)  # a guess; the ratio below is what counts
        self.costs = Costs(product, product * self.shape[1])
        self._norms: tuple[Vector, float] | None = None

    def times(self, v: Vector) -> Vector:
        image = self.operator.matvec(scatter(v, self.chosen, self.operator.shape[1]))
        return np.array(image, np.float64).ravel()

    def transposed_times(self, u: Vector) -> Vector:
        try:
            return np.asarray(self.operator.rmatvec(u.copy()), np.float64).ravel()[self.chosen]
        except NotImplementedError:
            raise ValueError(f"{self.name} is a LinearOperator without rmatvec") from None

    def squares(self, weights: Vector) -> Vector:
        """Exact for a few columns. For more, an estimate from random probes under the first
        weights, later rescaled: it only scales and preconditions.
        """
        if self.shape[1] <= PROBES:
            return weights @ self.explicit() ** 2
        if self._norms is None:
            random, roots = np.random.default_rng(0), np.sqrt(weights)
            probes = (roots * random.standard_normal(len(roots)) for _ in range(PROBES))
            squares = sum(self.transposed_times(probe) ** 2 for probe in probes)
            self._norms = np.asarray(squares) / PROBES, weights.sum()
        return self._norms[0] * (weights.sum() / self._norms[1])

    def gram(self, weights: Vector, scales: Vector | None = None) -> Vector:
        units = np.eye(self.shape[1])
        gram = np.array([self.transposed_times(weights * self.times(unit)) for unit in units])
        return (gram + gram.T) / 2

    def take(self, columns: Indices) -> Matrix:
        taken = OperatorMatrix(self.operator, self.name, self.chosen[columns])
        if self._norms is not None:
            taken._norms = self._norms[0][columns], self._norms[1]
        return taken

    def explicit(self) -> Array:
        return np.array([self.times(unit) for unit in np.eye(self.shape[1])]).T

    def columns(self, row_factors: Vector) -> DenseRows:
        return DenseMatrix(self.explicit()).columns(row_factors)
