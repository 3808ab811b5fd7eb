"""What a loss with rows has in common with its restrictions: it is a sum over blocks of rows."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

from farsa.arrays import Indices, Vector
from farsa.cluster.parts import Parts
from farsa.matrices.base import Nonzeros
from farsa.rows.block import Block, MatrixSummary
from farsa.terms.layout import LinearLayout
from farsa.terms.loss import Loss, LossPoint
from farsa.terms.penalty import BoundPenalty


class BlockSum(Loss):
    block_class: type[Block] = Block
    has_dual = True
    layout: LinearLayout
    height: int  # rows
    outputs: int | None = None  # the columns of x, if it is a matrix
    has_intercept: bool
    origin_terms: Parts  # at x = 0, with the best intercept
    scales: Vector  # the Hessian's diagonal there
    undamped_terms: Parts | None = None  # the true ones, if those two have been damped
    norms: Vector | None = None  # of the variables' columns under the weights, where known
    whole: "BlockSum | None" = None  # of which this is a restriction,
    variables: Indices  # to these

    @abstractmethod
    def restrict(self, variables: Indices) -> "BlockSum": ...

    @abstractmethod
    def rounding(self, value: Any) -> Any:
        """About the error in a value, or in each of an array."""

    def dual_value(
        self, point: Any, u: Parts | float, gradient: Vector
    ) -> Callable[[float], float]:
        """s -> minus the conjugate at s u, with u as for `Block.dual_value` and `gradient` X'u."""
        dual_value, shift = self.block_class.dual_value, self.layout.null_intercept
        return lambda scale: self.blocks.total(dual_value, point.terms, u, scale, shift)

    def newton_solver(self, free: Indices) -> Callable[[Vector], Vector] | None:
        """v -> inverse(H) v on these variables, if H has a structure that makes it cheap."""
        return None

    def neglected_column(self, penalty: BoundPenalty) -> int | None:
        """A column too small to compute with, which the penalty may be too small to hold at 0."""
        return None

    def objection(self, point: LossPoint, penalty: BoundPenalty) -> str:
        return ""

    def nonzeros(self) -> Nonzeros:
        return Nonzeros(*self.blocks.total(self.block_class.nonzeros))

    def _use(self, n: int, blocks: Parts, matrix: MatrixSummary) -> None:
        self.n, self.blocks, self.costs = n, blocks, blocks.costs(matrix.costs, n)
        self.reads_all_columns = not matrix.reads_own_columns
        self.sample_size = 0 if matrix.cannot_thin else self.height
        self.constant_coupling: Vector | None = None  # a cache
