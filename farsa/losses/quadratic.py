"""The quadratic x'Ax / 2 - b'x."""

from typing import Any

import numpy as np

from farsa.arrays import Indices, Vector, as_vector
from farsa.kernels import threads
from farsa.matrices.base import Costs
from farsa.matrices.symmetric import Symmetric
from farsa.terms.layout import Layout
from farsa.terms.loss import EPSILON, Loss, LossPoint
from farsa.terms.penalty import BoundPenalty
from farsa.terms.restricted import Restricted, estimate_diagonal

FLAT = 1e-13  # x'Ax this small against its diagonal terms may be the rounding in A
FALLING = 1e-10  # a slope this small against its terms may be the rounding in b


class QuadraticForm(Loss):
    constant_hessian = True

    def __init__(self, matrix: Symmetric, b: Vector, diagonal: Vector) -> None:
        self.matrix, self.b, self.diagonal = matrix, b, diagonal
        self.n, self.layout = len(b), Layout(len(b))

    @property
    def costs(self) -> Costs:  # type: ignore[override]
        return self.matrix.costs

    def at(self, x: Vector, diagonal: bool = False) -> "QuadraticPoint":
        return QuadraticPoint(self, x)

    def restrict(self, variables: Indices) -> Loss:
        if not self.matrix.has_entries:
            return Restricted(self, variables)
        return QuadraticForm(
            self.matrix.take(variables), self.b[variables], self.diagonal[variables]
        )


class Quadratic(QuadraticForm):
    """x'Ax / 2 - b'x, for a symmetric semidefinite A: dense, sparse or a LinearOperator."""

    def __init__(self, A: Any, b: Any) -> None:
        with threads.limit(None):
            matrix = Symmetric.checked(A, "A")
            n, explicit = matrix.size, matrix.has_entries
            b = as_vector(b, "b", n, f"A has {n} rows")
            diagonal = matrix.diagonal() if explicit else estimate_diagonal(matrix.times, n)
        super().__init__(matrix, b, diagonal)
        if (self.diagonal < 0).any():
            index = np.argmax(self.diagonal < 0)
            raise ValueError(
                f"A is not positive semidefinite: it is negative at row {index}, column {index}"
            )


class QuadraticPoint(LossPoint):
    loss: QuadraticForm

    def __init__(self, loss: QuadraticForm, x: Vector) -> None:
        self.loss, self.x = loss, x
        self.gradient = loss.matrix.times(x) - loss.b
        self.value = float(x @ (self.gradient - loss.b)) / 2

    @property
    def rounding(self) -> float:
        size = abs(self.x)
        return 8 * EPSILON * float(size @ (size * self.loss.diagonal + abs(self.loss.b)))

    def shows_unbounded(self, penalty: BoundPenalty) -> bool:
        x, b, diagonal = self.x, self.loss.b, self.loss.diagonal
        linear = float(b @ x)
        curvature = 2 * (self.value + linear)  # x'Ax
        if penalty.ridge is not None:
            curvature += float(x @ (penalty.ridge * x))
        # Where A is 0 it has no rounding errors to go by, so the other variables lend a unit.
        lent = diagonal.min(initial=1, where=diagonal > 0)
        size = float(x @ (x * np.where(diagonal > 0, diagonal, lent)))
        is_flat = curvature + EPSILON * abs(linear) <= FLAT * size
        return is_flat and linear - penalty.value(x) > FALLING * float(abs(b) @ abs(x))

    def hessian_times(self, v: Vector) -> Vector:
        return self.loss.matrix.times(v)

    def hessian_diagonal(self) -> Vector:
        return self.loss.diagonal

    def hessian(self, sample: int | None = None) -> Vector:
        return self.loss.matrix.dense() if self.loss.matrix.has_entries else super().hessian()
