"""Cox's loss on packed columns of X, for paths."""

import numpy as np

from farsa.arrays import Indices, Vector
from farsa.kernels.packed import Packed
from farsa.losses.cox.block import COLUMN_COST, ROW_COST, CoxBlock
from farsa.losses.cox.risk_sets import Distance
from farsa.rows.block_sum import BlockSum
from farsa.rows.packed import PackedRows
from farsa.terms.packed_loss import Examined


class PackedCox(PackedRows):
    def __init__(self, loss: BlockSum, block: CoxBlock, columns: Packed, value: float) -> None:
        super().__init__(loss, block, columns, value)
        height, self.floor = block.height, block.sets.floor
        self.dual_length = height + len(Distance._fields)
        self.costs = self.costs._replace(rows=ROW_COST * height, column_of_h=COLUMN_COST * height)

    def examine(
        self, variables: Indices, table: Vector, values: Vector, duals: Vector, free: Indices
    ) -> Examined:
        slopes, distances = np.hsplit(duals, [self.block.height])
        examined = super().examine(variables, table, values, np.ascontiguousarray(slopes), free)
        along_x = (examined.gradients[:, variables] * table).sum(axis=1)

        def dual_values(scales: Vector) -> Vector:
            shortfalls = Distance(*distances.T).shortfall(scales, values - self.floor)
            return values - shortfalls - scales * along_x

        return examined._replace(dual_values=dual_values)
