"""A loss with rows in this process, on packed columns of X."""

import numpy as np

from farsa.arrays import Indices, Vector
from farsa.kernels.packed import Packed
from farsa.kernels.row_sum import RowSum
from farsa.rows import duality
from farsa.rows.block import Block
from farsa.rows.block_sum import BlockSum
from farsa.terms.packed_loss import Examined, PackedCosts, PackedLoss, RowTerms

ROW_COSTS = {True: 1.5, False: 5.0}  # nanoseconds for a row's term, by whether it is a square


class PackedRows(PackedLoss):
    objective: RowSum

    def __init__(self, loss: BlockSum, block: Block, columns: Packed, misfit: float) -> None:
        self.loss, self.block, self.columns = loss, block, columns
        self.classes = classes = loss.outputs or 1
        self.objective, self.dual_length = block.objective(columns), classes * block.height
        self.gradients = np.empty((0, loss.n))  # kept, since new memory costs page faults
        by_column = columns.costs[: loss.n // classes]
        product = float(by_column.sum())
        self.costs = PackedCosts(
            columns=np.tile(by_column, classes) if classes > 1 else by_column,
            rows=ROW_COSTS[loss.constant_hessian] * self.dual_length,
            pair=0.45 if block.data.centres_exactly else 0.25,
            column_of_h=block.height * (1.3 + 0.2 * classes),
            whole=classes * 0.4 * product + 2 * loss.n,
            read=3 * product,
            is_dense=block.data.centres_exactly,
        )
        self.misfit, self.straight_part = misfit, block.formula.straight_part
        self.curvature = float(loss.origin_terms.total(lambda terms: terms.curvatures.sum()))

    def reserve(self, variables: Indices, work: float) -> None:
        self.objective.reserve(variables, work)

    def row_terms(self) -> RowTerms | None:
        terms, stride = self.objective.terms, self.loss.n // self.classes
        probabilities = getattr(terms, "probabilities", None)
        return RowTerms(self.columns, stride, self.block.weights, terms.curvatures, probabilities)

    def examine(
        self, variables: Indices, table: Vector, values: Vector, duals: Vector, free: Indices
    ) -> Examined:
        loss, count = self.loss, len(table)
        if len(self.gradients) < count:
            self.gradients = np.empty((count, loss.n))
        gradients, by_class = self.gradients[:count], count * self.classes
        self.columns.transposed_times_each(
            duals.reshape(by_class, -1), gradients.reshape(by_class, -1)
        )
        squares = (duals[:, None] @ duals[:, :, None]).ravel()
        noise = duality.gradient_noise(loss, free, squares[:, None], self.curvature)
        is_balanced = np.all(abs(gradients[:, free]) <= noise, axis=1)

        def dual_values(scales: Vector) -> Vector:
            shift = loss.layout.null_intercept
            return self.block.dual_values_near(
                lambda: self.objective.scores(variables, table), duals, shift, scales
            )

        return Examined(gradients, loss.rounding(values), is_balanced, dual_values)
