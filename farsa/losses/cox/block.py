"""Cox's rows. They are coupled through their risk sets, so they form one block."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from farsa.arrays import Array, Indices, Vector, scatter
from farsa.kernels.cox_objective import CoxObjective
from farsa.kernels.dense import DenseRows
from farsa.kernels.risk_sets import PartialLikelihood
from farsa.kernels.row_maps import Given
from farsa.losses.cox.risk_sets import Distance, RiskSets
from farsa.losses.cox.survival import Survival
from farsa.matrices.base import Costs, Matrix
from farsa.matrices.design import Columns
from farsa.rows.block import Block, MatrixSummary, Summary, Table, Terms
from farsa.rows.predictions import predict

# Nanoseconds for a row: in an evaluation or a product with H, and in each column of a formed H.
ROW_COST, COLUMN_COST = 12.0, 3.0
PAIR_COST = 0.08  # of a column of H, as a fraction of a product with X and back
# Of a row's weight: the curvature that it adds to the variables' units even if it is never at risk.
LEAST_CURVATURE = 1e-6


@dataclass
class CoxTerms(Terms):
    likelihood: PartialLikelihood
    z: Vector  # without the offset
    value: float


class DualPoint(NamedTuple):
    slopes: Vector
    step: Vector  # in z, whose first-order change was taken from the gradient


class CoxBlock(Block):
    """Its y is the events, by which folds are stratified."""

    formula: Any
    sets: RiskSets
    design: Matrix  # all the variables' columns,
    variables: Indices  # of which `matrix` has these

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        # The risk sets need the weights as they are before they are scaled to sum to 1.
        self.given: Vector = np.ones(self.height) if self.weights is None else self.weights

    def read_response(self, y: Any) -> Vector:
        time, event, strata = y
        survival = Survival.read(time, event, strata, self.height, f"X has {self.height} rows")
        self.survival, self.labels = survival, np.arange(2)
        return scatter(survival.is_event, survival.rows, self.height)

    def masked(self, rows: Array) -> tuple[Self, list[Summary]]:
        block, summary = super().masked(rows)
        return block.changed(given=self.given * rows), summary

    def scaled(self, divisor: float) -> Self:
        return super().scaled(divisor).changed(sets=self.risk_sets(self.given))

    def risk_sets(self, weights: Vector) -> RiskSets:
        return RiskSets(self.survival, weights, self.offset, self.formula.ties)

    def designed(self, columns: Columns | None, has_ones: bool) -> tuple[Self, MatrixSummary]:
        block, summary = super().designed(columns, has_ones)
        return block.changed(design=block.matrix, variables=np.arange(self.data.shape[1])), summary

    def restricted(self, variables: Indices) -> tuple[Self, MatrixSummary]:
        block, summary = super().restricted(variables)
        return block.changed(variables=self.variables[variables]), summary

    def using(self, matrix: Matrix) -> tuple[Self, MatrixSummary]:
        block, summary = super().using(matrix)
        product, gram = matrix.costs
        gram = max(gram, matrix.shape[1] * (PAIR_COST * product + COLUMN_COST * self.height))
        costs = Costs(product + ROW_COST * self.height, gram)
        return block, summary._replace(costs=costs, cannot_thin=1)

    # The loss and its derivatives.

    def evaluate(self, x: Vector | None, diagonal: bool) -> tuple[Terms, tuple[float, Vector, Any]]:
        z = np.zeros(self.height) if x is None else self.matrix.times(x)
        likelihood = PartialLikelihood(self.sets, self.height)
        value, slopes, curvatures = likelihood.map(z), likelihood.slopes, likelihood.curvatures
        units = curvatures + LEAST_CURVATURE * self.weights if x is None else curvatures
        _, gradient, squares = self.matrix.fused(None, Given(slopes, units), diagonal)
        return CoxTerms(slopes, curvatures, likelihood, z, value), (value, gradient, squares)

    def values_along(self, x: Vector, direction: Vector, steps: Vector) -> Vector:
        z, change = self.matrix.times(x), self.matrix.times(direction)
        likelihood = PartialLikelihood(self.sets, self.height)
        return np.array([likelihood.map(z + step * change) for step in steps])

    def weigh(self, terms: Any, z: Vector) -> Vector:
        product, damping = terms.likelihood.weigh(z), _damping(terms)
        return product if damping is None else product + damping * z

    def hessian_times(self, terms: Terms, v: Vector) -> Vector:
        return self.matrix.transposed_times(self.weigh(terms, self.matrix.times(v)))

    def hessian(self, terms: Any, sampled: float, scales: Vector | None) -> Vector:
        if (columns := self.design.packed()) is None:
            units = np.eye(len(self.variables))
            hessian = np.array([self.hessian_times(terms, unit) for unit in units])
            return (hessian + hessian.T) / 2
        objective = CoxObjective(columns, self.sets)
        objective.reserve(self.variables, self.matrix.costs.product)
        hessian, damping = objective.hessian(self.variables, terms.likelihood), _damping(terms)
        return hessian if damping is None else hessian + self.matrix.gram(damping)

    def hessian_root(self, terms: Terms) -> DenseRows:
        eigenvalues, vectors = np.linalg.eigh(self.hessian(terms, 1.0, None))
        return DenseRows(vectors * np.sqrt(np.maximum(eigenvalues, 0)))

    # The dual.

    def corrected(self, terms: Terms, u: Any, step: Vector) -> tuple[Any, Vector]:
        change = self.matrix.times(step)
        slopes = (terms.slopes if u is None else u.slopes) - self.weigh(terms, change)
        point = DualPoint(slopes, change if u is None else u.step + change)
        return point, self.matrix.transposed_times(slopes)

    def transposed_times(self, u: Any) -> Vector:
        return self.matrix.transposed_times(u.slopes)

    def dual_value(self, terms: Any, u: Any, scale: float, shift: Any) -> float:
        slopes, moved = terms.slopes, 0.0
        if isinstance(u, DualPoint):
            slopes = u.slopes
            keeps_signs = np.ptp(u.step[self.sets.rows]) <= 1
            moved = max(u.step @ (terms.slopes - slopes), 0.0) if keeps_signs else math.inf
        distance = Distance(moved, terms.likelihood.pearson())
        shortfall = distance.shortfall(scale, terms.value - self.sets.floor)
        return float(terms.value - shortfall - scale * (slopes @ terms.z))

    # Cross-validation.

    def saturated(self, counts: Array | None = None) -> tuple[float, float]:
        """With counts: what those rows add to the least loss of the others."""
        floor = self.sets.floor
        others = 0.0 if counts is None else self.given * (counts == 0)
        if np.any(others * self.y):
            rest = self.risk_sets(np.asarray(others))
            floor -= rest.floor * rest.weight / self.sets.weight
        return floor, self.sets.term_size

    def errors(self, counts: Array, trained: Self, fits: list[Table]) -> Vector:
        """What the rows that count add to the loss of the training rows (Verweij and van
        Houwelingen's way). Their own risk sets would be too small to say much, or with one row
        anything.
        """
        both = self.risk_sets(trained.given + self.given * counts)
        pieces = [(sets, PartialLikelihood(sets, self.height)) for sets in (both, trained.sets)]
        heights = np.array(
            [
                [(likelihood.map(z) - sets.floor) * sets.weight for sets, likelihood in pieces]
                for scores in predict(trained.changed(offset=None), np.arange(self.height), fits)
                for z in np.ascontiguousarray(scores[:, 0])
            ]
        )
        return (heights[:, 0] - heights[:, 1]) / self.sets.weight + self.saturated(counts)[0]


def _damping(terms: CoxTerms) -> Vector | None:
    """What `stiffened` has added to the curvatures."""
    own = terms.likelihood.curvatures
    return None if terms.curvatures is own else terms.curvatures - own
