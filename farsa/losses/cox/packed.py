"""Cox's loss on packed columns of X, for paths."""

import numpy as np

from farsa.arrays import Indices, Vector
from farsa.kernels.cox_objective import CoxObjective
from farsa.kernels.packed import Packed
from farsa.losses.cox.block import COLUMN_COST, ROW_COST, CoxBlock
from farsa.losses.cox.risk_sets import Distance
from farsa.rows import duality
from farsa.rows.block_sum import BlockSum
from farsa.terms.packed_loss import Examined, PackedCosts, PackedLoss


class PackedCox(PackedLoss):
    objective: CoxObjective

    def __init__(self, loss: BlockSum, block: CoxBlock, columns: Packed) -> None:
        self.loss, self.columns, self.sets = loss, columns, block.sets
        self.objective = CoxObjective(columns, block.sets)
        self.dual_length = loss.height + len(Distance._fields)
        self.gradients = np.empty((0, loss.n))  # kept, since new memory costs page faults
        by_column, is_dense = columns.costs[: loss.n], block.data.centres_exactly
        self.costs = PackedCosts(
            columns=by_column,
            rows=ROW_COST * loss.height,
            pair=0.45 if is_dense else 0.25,
            column_of_h=COLUMN_COST * loss.height,
            whole=0.4 * float(by_column.sum()) + 2 * loss.n,
            read=3 * float(by_column.sum()),
            is_dense=is_dense,
        )

    def reserve(self, variables: Indices, work: float) -> None:
        self.objective.reserve(variables, work)

    def examine(
        self, variables: Indices, table: Vector, values: Vector, duals: Vector, free: Indices
    ) -> Examined:
        loss, count = self.loss, len(table)
        slopes, distance = duals[:, : loss.height].copy(), Distance(*duals[:, loss.height :].T)
        if len(self.gradients) < count:
            self.gradients = np.empty((count, loss.n))
        gradients = self.gradients[:count]
        self.columns.transposed_times_each(slopes, gradients)
        squares = np.einsum("ij,ij->i", slopes, slopes)[:, None]
        noise = duality.gradient_noise(loss, free, squares, self.sets.event_weight)
        is_balanced = np.all(abs(gradients[:, free]) <= noise, axis=1)
        along_x = (gradients[:, variables] * table).sum(axis=1)

        def dual_values(scales: Vector) -> Vector:
            return values - distance.shortfall(scales, values - self.sets.floor) - scales * along_x

        return Examined(gradients, loss.rounding(values), is_balanced, dual_values)
