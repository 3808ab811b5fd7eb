"""A loss with rows as a function of some of its variables, with the others at 0."""

from typing import Any

from farsa.arrays import Indices, Vector, scatter
from farsa.rows.block_sum import BlockSum
from farsa.rows.point import DataPoint


class Restriction(BlockSum):
    whole: BlockSum

    def __init__(self, whole: BlockSum, variables: Indices) -> None:
        self.take_after(whole)
        self.whole, self.variables, self.scales = whole, variables, whole.scales[variables]
        self.block_class, self.origin_terms = whole.block_class, whole.origin_terms
        self.height, self.outputs = whole.height, whole.outputs
        self.has_intercept, self.has_columns = whole.has_intercept, whole.has_columns
        self._use(len(variables), *whole.blocks.run(self.block_class.restricted, variables))

    def at(self, x: Vector, diagonal: bool = False) -> DataPoint:
        evaluate, diagonal = self.block_class.evaluate, diagonal and not self.constant_hessian
        if not self.reads_all_columns:
            terms, sums = self.blocks.run(evaluate, x, diagonal)
            return DataPoint(self, x, terms, *sums)
        # It must read all of X anyway, so the whole gradient comes free.
        variables, padded = self.variables, scatter(x, self.variables, self.whole.n)
        terms, (value, gradient, squares) = self.whole.blocks.run(evaluate, padded, diagonal)
        squares = None if squares is None else squares[variables]
        return DataPoint(self, x, terms, value, gradient[variables], squares, gradient)

    def restrict(self, variables: Indices) -> "Restriction":
        return Restriction(self, variables)

    def rounding(self, value: Any) -> Any:
        return self.whole.rounding(value)
