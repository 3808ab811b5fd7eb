"""The loss of sparse inverse covariance estimation: tr(S X) - log det X.

With W the inverse of X, the gradient is S - W and the Hessian takes V to W V W (section 7.2 of
Scheinberg and Tang). The value is infinite unless X is positive definite, so the line search keeps
every iterate so.

The dual is to maximise log det W + size over the W whose W - S lies within the penalty's weights.
There is a minimum just when one such W is positive definite.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from farsa.arrays import Indices, Vector, scatter, sum_by
from farsa.kernels.elimination import Factor
from farsa.kernels.sandwich import Sandwich
from farsa.matrices.base import Costs
from farsa.matrices.symmetric import Symmetric
from farsa.penalties.weighted_l1 import WeightedL1
from farsa.terms.loss import EPSILON, Loss, LossPoint
from farsa.terms.penalty import BoundPenalty
from farsa.terms.triangles import BlockLayout, TriangleLayout

WELL_CONDITIONED = 1e5  # by a generous bound; then single precision serves for products with H
SINGULAR = 1e-12  # an eigenvalue below this fraction of the diagonal may be a 0 after rounding


class InverseCovariance(Loss):
    """tr(S X) - log det X for a covariance matrix S. The result's x is the matrix X.

    A penalty counts every entry of X, the diagonal too; a matrix of weights can free that.
    """

    layout: TriangleLayout
    has_dual = is_log_determinant = True

    def __init__(self, S: Any) -> None:
        matrix = Symmetric.checked(S, "S")
        if not matrix.has_entries:
            raise ValueError("InverseCovariance needs the entries of S, not a LinearOperator")
        self.size, self.layout = matrix.size, TriangleLayout.whole(matrix.size)
        self._use(self.layout.summed(self.layout.per_variable(matrix.entries(), "S", 0.0)))

    @cached_property
    def multiplicity(self) -> Vector:
        """How many entries of X each variable stands for."""
        return self.layout.multiplicity

    @cached_property
    def places(self) -> tuple[Indices, Indices]:
        """The variables' rows and columns."""
        return self.layout.locate(np.arange(self.n))

    def independent_variances(self, penalty: BoundPenalty) -> Vector:
        """The inverse of the best diagonal matrix. Unless all are positive there is no minimum."""
        diagonal, weights = self.layout.diagonal, _weights(penalty)
        slopes = self.linear[diagonal] + weights.up[diagonal]
        if weights.ridge is None:
            return slopes
        # The larger root of w^2 - slope w - ridge.
        return (slopes + np.hypot(slopes, 2 * np.sqrt(weights.ridge[diagonal]))) / 2

    def origin(self, penalty: BoundPenalty) -> Vector:
        """The best diagonal matrix."""
        inverse = self.independent_variances(penalty)
        if not (usable := (inverse > 0) & (inverse < 1e300)).all():
            index = np.argmin(usable)
            raise ValueError(
                f"there is no minimum: at row {index}, column {index}, S plus the penalty's lam "
                "must be positive and finite"
            )
        return scatter(1 / inverse, self.layout.diagonal, self.n)

    def at(self, x: Vector, diagonal: bool = False) -> "InverseCovariancePoint":
        if self.n == self.layout.n and np.count_nonzero(x != 0) == self.size:
            entries = x[self.layout.diagonal]
            if entries.min() > 0:
                inverse = scatter(1 / entries, self.layout.diagonal, self.n)
                return InvertedPoint(self, x, float(np.log(entries).sum()), inverse)
        return InverseCovariancePoint(self, x)

    def restrict(self, variables: Indices) -> "InverseCovariance":
        return _SomeEntries(self, variables)

    def on_blocks(self, layout: BlockLayout) -> "InverseCovariance":
        """The loss of the X that are 0 outside some blocks."""
        return _Blocks(self, layout)

    def locate(self, variables: Indices) -> tuple[Indices, Indices]:
        """Their rows and columns."""
        if self.n == self.layout.n:
            return self.layout.locate(variables)
        return self.places[0][variables], self.places[1][variables]

    def pick(self, matrix: Vector) -> Vector:
        """A symmetric matrix's entries at the variables' places."""
        return self.layout.fold(matrix) if self.n == self.layout.n else matrix[self.places]

    def factorise(self, entries: Vector) -> Factor:
        support = np.flatnonzero(entries != 0)
        return Factor(self.size, *self.locate(support), entries[support])

    def _use(self, linear: Vector) -> None:
        self.linear, self.n = linear, len(linear)
        self.costs = Costs(self.size * (0.3 * self.n + self.size), 40.0 * self.n**2)


class _SomeEntries(InverseCovariance):
    def __init__(self, whole: InverseCovariance, variables: Indices) -> None:
        self.size, self.layout, self.places = whole.size, whole.layout, whole.locate(variables)
        self.multiplicity = whole.multiplicity[variables]
        self._use(whole.linear[variables])


class _Blocks(InverseCovariance):
    def __init__(self, whole: InverseCovariance, layout: BlockLayout) -> None:
        self.size, self.layout, linear = whole.size, layout, np.empty(layout.n)
        for members in layout.blocks:
            layout.write(whole.layout.block(whole.linear, members), linear, members)
        self._use(linear)


class InverseCovariancePoint(LossPoint):
    loss: InverseCovariance
    known_bound: tuple[BoundPenalty, float] | None = None  # from a method that works on the dual

    def __init__(self, loss: InverseCovariance, x: Vector) -> None:
        self.loss, self.x = loss, x
        self.log_determinant = self.factor.log_determinant
        self.value = float(loss.linear @ x) - self.log_determinant

    @cached_property
    def factor(self) -> Factor:
        return self.loss.factorise(self.x)

    @cached_property
    def inverse(self) -> Vector:
        return self.factor.inverse()

    @cached_property
    def variances(self) -> Vector:
        """The inverse's diagonal."""
        return self.inverse.diagonal().copy()

    @cached_property
    def sandwich(self) -> Sandwich:
        loss, (rows, columns) = self.loss, self.loss.places
        # Scaled to a diagonal of 1, W has a norm below its size, and X one below its row sums.
        roots = np.sqrt(self.variances)
        entries = abs(self.x) * roots[rows] * roots[columns] * (loss.multiplicity / 2)
        sums = sum_by(rows, entries, loss.size) + sum_by(columns, entries, loss.size)
        return Sandwich(self.inverse, rows, columns, loss.size * sums.max() < WELL_CONDITIONED)

    @cached_property
    def gradient(self) -> Vector:  # type: ignore[override]
        loss = self.loss
        return loss.linear - loss.multiplicity * loss.pick(self.inverse)

    @cached_property
    def trace_terms(self) -> float:
        """The sum of the sizes of the terms of tr(S X)."""
        terms = self.loss.linear * self.x
        return float(np.abs(terms, out=terms).sum())

    @cached_property
    def rounding(self) -> float:
        return 8 * EPSILON * (self.trace_terms + abs(self.log_determinant) + self.loss.size)

    def hessian_times(self, v: Vector) -> Vector:
        return self.loss.multiplicity * self.sandwich.times(v)

    def hessian_diagonal(self) -> Vector:
        loss = self.loss
        products = loss.pick(np.outer(self.variances, self.variances))
        products *= loss.multiplicity**2
        products += (loss.linear - self.gradient) ** 2
        products /= 2
        return products

    def hessian(self, sample: int | None = None) -> Vector:
        loss, (rows, columns) = self.loss, self.loss.places
        left, right = self.inverse[rows], self.inverse[columns]
        hessian = left[:, rows] * right[:, columns]
        hessian += left[:, columns] * right[:, rows]
        return np.ascontiguousarray(hessian * np.outer(loss.multiplicity, loss.multiplicity / 2))

    def recast(self, loss: Loss, x: Vector, gradient: Vector | None = None) -> LossPoint:
        assert isinstance(loss, InverseCovariance)
        return _RecastPoint(loss, x, self)

    def lower_bound(self, penalty: BoundPenalty) -> float:
        if self.known_bound is not None and self.known_bound[0] is penalty:
            return self.known_bound[1]
        loss, weights = self.loss, _weights(penalty)
        for W in self._dual_points(weights):
            if (bound := loss.factorise(W).log_determinant) > -math.inf:
                return bound + loss.size - _ridge_price(loss, W, weights)
        return -math.inf

    def proves_a_minimum(self, penalty: BoundPenalty) -> bool:
        """Whether a dual point is at hand that is positive definite beyond rounding errors."""
        if self.known_bound is not None and self.known_bound[0] is penalty:
            return True
        for W in self._dual_points(_weights(penalty)):
            W[self.loss.layout.diagonal] *= 1 - SINGULAR
            if self.loss.factorise(W).log_determinant > -math.inf:
                return True
        return False

    def _dual_points(self, weights: WeightedL1) -> Iterator[Vector]:
        """Feasible W, as triangles. Near the optimum the first is best: the gradient less the
        measures is minus a subgradient of the penalty. The others are likelier to be definite.
        """
        loss, x = self.loss, self.x
        gradient = self.gradient if weights.ridge is None else self.gradient + weights.ridge * x
        measure = weights.measures(x, gradient, self.hessian_diagonal())[0]
        yield (loss.linear + _within(measure - self.gradient, weights)) / loss.multiplicity
        yield dual_towards(loss, self.gradient, weights)
        independent = scatter(loss.independent_variances(weights), loss.layout.diagonal, loss.n)
        yield dual_towards(loss, loss.linear - independent, weights)
        yield dual_towards(loss, np.zeros(loss.n), weights)


class _RecastPoint(InverseCovariancePoint):
    """The same matrix under another restriction, so nothing is factorised again."""

    def __init__(self, loss: InverseCovariance, x: Vector, same: InverseCovariancePoint) -> None:
        self.loss, self.x, self.inverse, self.value = loss, x, same.inverse, same.value
        self.log_determinant, self.known_bound = same.log_determinant, same.known_bound


class InvertedPoint(InverseCovariancePoint):
    """A point of the whole loss whose determinant and inverse are known, as from its blocks.

    The inverse is a triangle, and becomes the gradient.
    """

    def __init__(
        self, loss: InverseCovariance, x: Vector, log_determinant: float, inverse: Vector
    ) -> None:
        self.loss, self.x, self.log_determinant = loss, x, log_determinant
        self.value = float(loss.linear @ x) - log_determinant
        self.variances = inverse[loss.layout.diagonal]
        inverse *= loss.multiplicity
        self.gradient = np.subtract(loss.linear, inverse, out=inverse)


def _weights(penalty: BoundPenalty) -> WeightedL1:
    assert isinstance(penalty, WeightedL1)  # the others refuse a `TriangleLayout`
    return penalty


def _within(shift: Vector, weights: WeightedL1) -> Vector:
    """Clip W - S to the weights, in place. Under a ridge it may pass them, at a price."""
    bounded = True if weights.ridge is None else weights.ridge == 0
    return np.clip(shift, -weights.down, weights.up, out=shift, where=bounded)


def _ridge_price(loss: InverseCovariance, W: Vector, weights: WeightedL1) -> float:
    if weights.ridge is None:
        return 0.0
    shift, ridged = W * loss.multiplicity - loss.linear, weights.ridge > 0
    excess = np.maximum(np.maximum(shift - weights.up, -shift - weights.down), 0)[ridged]
    return float(excess @ (excess / weights.ridge[ridged])) / 2


def dual_towards(loss: InverseCovariance, gradient: Vector, weights: WeightedL1) -> Vector:
    """A feasible W, as a triangle: from S towards the inverse of the X that has this gradient, as
    far as the weights allow. It is definite if S is a covariance and no weight of 0 is in the way.
    """
    pressing = gradient if weights.ridge is None else gradient * (weights.ridge == 0)
    shift, diagonal = -weights.feasible_scale(pressing) * gradient, loss.layout.diagonal
    shift[diagonal] = np.maximum(shift[diagonal], weights.up[diagonal])
    return (loss.linear + _within(shift, weights)) / loss.multiplicity
