"""Least squares with many responses on packed columns of X, for paths."""

from functools import partial

import numpy as np

from farsa.arrays import Indices, Vector
from farsa.kernels.packed import Packed
from farsa.kernels.responses import ResponsesFromRows
from farsa.losses.responses.block import ResponsesBlock
from farsa.rows.block_sum import BlockSum
from farsa.rows.gram import FreeStep, dual_values
from farsa.rows.multi_task import PackedSquares
from farsa.terms.packed_loss import Examined, PackedCosts

PANEL = 8  # responses that the kernel serves at once,
PANEL_COST = 1.6  # at the cost of so many products for one


class PackedResponses(PackedSquares):
    objective: ResponsesFromRows

    def __init__(
        self, loss: BlockSum, block: ResponsesBlock, columns: Packed, origin: Vector
    ) -> None:
        self.loss, self.block, self.columns = loss, block, columns
        responses, width, _ = block.matrix.cells
        residuals = np.reshape(loss.layout.null_intercept, (-1, 1)) - block.targets()
        squares = loss.scales[:width]
        self.objective = ResponsesFromRows(columns, block.weights, origin, squares, residuals)
        self.dual_length, self.responses = residuals.size, responses
        self.gradients = np.empty((0, loss.n))  # kept, since new memory costs page faults
        self.free_step: tuple[FreeStep, Vector] | None = None  # a cache, with its couplings
        by_column, panels = columns.costs[:width], -(-responses // PANEL)
        product = float(by_column.sum())
        self.costs = PackedCosts(
            columns=np.tile(by_column * (PANEL_COST * panels / responses), responses),
            rows=0.5 * self.dual_length,
            pair=1 / responses,
            column_of_h=2 * block.height / responses,
            whole=responses * 0.4 * product + 2 * loss.n,
            read=3 * product,
            is_dense=block.data.centres_exactly,
        )

    def reserve(self, variables: Indices, work: float) -> None:
        self.objective.reserve(variables, work)

    def examine(
        self, variables: Indices, table: Vector, values: Vector, duals: Vector, free: Indices
    ) -> Examined:
        block, count = self.block, len(table)
        if len(self.gradients) < count:
            self.gradients = np.empty((count, self.loss.n))
        gradients, by_response = self.gradients[:count], count * block.outputs
        self.columns.transposed_times_each(
            duals.reshape(by_response, -1), gradients.reshape(by_response, -1)
        )
        if self.free_step is None:
            step = FreeStep(block.matrix.cells, free, block.gram)
            self.free_step = step, block.gram_rows(step.features)
        step, couplings = self.free_step
        gains, is_balanced = step.balance(gradients, couplings, values)
        along_x = (gradients[:, variables] * table).sum(axis=1)
        bounds = partial(dual_values, values - gains, along_x)
        return Examined(gradients, self.loss.rounding(values), is_balanced, bounds)
