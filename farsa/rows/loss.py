"""Losses that sum one term a row: f(x) = sum_i w_i l(z_i, y_i), with z = X x + intercept + offset.

With u = w l' and D = diag(w l''), the gradient is X'u and the Hessian is X'DX. The intercept is
the variable of a column of ones. The rows are in `shares`, here or on a cluster; this file sees
only sums over them.
"""

import copy
import math
from abc import abstractmethod
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, NoReturn, Self

import numpy as np

from farsa.arrays import Array, Indices, Vector, as_flag, scatter
from farsa.cluster.parts import Parts, as_parts
from farsa.kernels import threads
from farsa.matrices.base import Nonzeros
from farsa.matrices.design import Columns
from farsa.rows import recession
from farsa.rows.block import Block, Summary, Table, Traits
from farsa.rows.checks import (
    SCALE_LIMIT,
    check_weights,
    read_save_hessian,
    refuse_entry,
    spoilt_column,
)
from farsa.rows.packed import PackedRows
from farsa.rows.point import DataPoint
from farsa.terms.layout import LinearLayout
from farsa.terms.loss import EPSILON, Loss, SaveHessian
from farsa.terms.packed_loss import PackedLoss
from farsa.terms.penalty import BoundPenalty

LEAST_KEPT = 0.01  # below this, centring a sparse column would cancel too many digits of H
FAINT_PULL = 1e-100  # over the root of the loss: far above the slope along a column below 1e-130


class DataLoss(Loss):
    """Args:
    X: a NumPy array, a SciPy sparse matrix, a dataframe, a LinearOperator, or a Dask array or
        dataframe. It is read in place where possible, so do not change X or y while the loss is in
        use.
    weights: one for each row; they act like repeating the rows.
    offset: added to z.
    intercept: fit one. It is never penalised.
    standardize: penalise the coefficients of columns scaled to a variance of 1 (without an
        intercept, a mean square of 1). The result's x is still for X as given.
    save_hessian: whether X'DX is formed or only multiplied with. "auto" leaves it to the method,
        "thesis" to Algorithm 8 as printed, and True or False force it.
    """

    block_class: type[Block]
    has_dual = True
    is_mean = True  # the weights are scaled to sum to 1
    may_recede = False  # a term may fall for ever; then its share has `recession_pairs`
    layout: LinearLayout
    classes: Array | None = None
    outputs: int | None = None  # the columns of x, if it is a matrix
    total_weight: float  # as given
    norms: Vector | None = None  # of the variables' columns under the weights, where known
    faint: Indices = np.zeros(0, np.intp)  # the columns too small to compute with, which count as 0
    last_recession: tuple[tuple[bytes, bytes], bool] | None = None
    whole: "DataLoss | None" = None  # of which this is a restriction,
    variables: Indices  # to these

    def __init__(
        self,
        X: Any,
        y: Any,
        *,
        weights: Any = None,
        offset: Any = None,
        intercept: bool = False,
        standardize: bool = False,
        save_hessian: SaveHessian = "auto",
    ) -> None:
        self.save_hessian = read_save_hessian(save_hessian)
        self.has_intercept = as_flag(intercept, "intercept")
        self.standardize = as_flag(standardize, "standardize")
        blocks, *vectors = as_parts(X, y=y, weights=weights, offset=offset)
        self.blocks, summaries = blocks.run(self.block_class.read, *vectors)
        self.is_remote, self.has_entries = blocks.is_remote, summaries[0].has_entries
        if self.standardize and not self.has_entries:
            raise ValueError("standardize cannot be combined with a LinearOperator")
        self.height = sum(summary.shape[0] for summary in summaries)
        self.read_classes([summary.labels for summary in summaries])
        # BLAS's threads would still be spinning in the solve; holding them costs microseconds.
        calls_blas = self.has_intercept or self.standardize or self.outputs
        with threads.limit(None) if calls_blas else nullcontext():
            self._prepare(summaries)

    # What each loss supplies, beside its `kind` of share.

    def read_classes(self, found: list[Array]) -> None:
        """Given the labels that each block has, if any."""

    @abstractmethod
    def null_intercept(self) -> Any:
        """The best intercept for x = 0, or with an offset a guess."""

    def check_origin(self) -> None:
        """Refuse what shows only in the value at the origin."""
        if not math.isfinite(self.origin_value):
            raise ValueError("the loss overflows at x = 0: rescale y or the offset")

    def rounding(self, value: Any) -> Any:
        return 8 * EPSILON * abs(value)

    def dual_value(
        self, point: Any, u: Parts | float, gradient: Vector
    ) -> Callable[[float], float]:
        """s -> minus the conjugate at s u, with u as for `Block.dual_value` and `gradient` X'u."""
        return lambda scale: self.blocks.total(self.block_class.dual_value, point.terms, u, scale)

    # What they share.

    @property
    def has_columns(self) -> bool:  # type: ignore[override]
        return self.outputs is None and self.has_entries and not self.is_remote

    def origin(self, penalty: Any) -> Vector:
        return self.origin_x.copy()

    def at(self, x: Vector, diagonal: bool = False) -> DataPoint:
        whole = self.whole
        if whole is None and not np.count_nonzero(x != self.origin_x):
            origin = self.origin_value, self.origin_gradient, self.scales
            return DataPoint(self, x, self.origin_terms, *origin)
        diagonal = diagonal and not self.constant_hessian
        if whole is None or not self.reads_all_columns:
            terms, sums = self.blocks.run(self.block_class.evaluate, x, diagonal)
            return DataPoint(self, x, terms, *sums)
        # It must read all of X anyway, so the whole gradient comes free.
        variables, padded = self.variables, scatter(x, self.variables, whole.n)
        terms, (value, gradient, squares) = whole.blocks.run(
            self.block_class.evaluate, padded, diagonal
        )
        squares = None if squares is None else squares[variables]
        point = DataPoint(self, x, terms, value, gradient[variables], squares)
        point.whole_gradient = gradient
        return point

    def neglected_column(self, penalty: BoundPenalty) -> int | None:
        """A faint column that the penalty may be too small to hold at 0."""
        if not len(self.faint) or self.whole is not None:
            return None
        pull = np.full(self.n, FAINT_PULL * (1 + math.sqrt(abs(self.origin_value))))
        may_move = penalty.pressure(-pull) >= 1
        may_move[penalty.free_variables(0 * pull, -pull)] = True
        moving = np.intersect1d(self.faint, may_move.reshape(self.outputs or 1, -1).nonzero()[1])
        return int(moving[0]) if len(moving) else None

    def recedes(self, variables: Indices, is_signed: Array) -> bool:
        """Whether these variables, unpenalised, leave it without a minimum. A path asks often."""
        key = variables.tobytes(), is_signed.tobytes()
        last = self.last_recession
        if last is None or last[0] != key:
            last = self.last_recession = key, recession.recedes(self, variables, is_signed)
        return last[1]

    def restrict(self, variables: Indices) -> Self:
        part = copy.copy(self)
        part.whole, part.variables, part.scales = self, variables, self.scales[variables]
        part._use(len(variables), *self.blocks.run(self.block_class.restricted, variables))
        return part

    def packed(self) -> PackedLoss | None:
        if self.is_remote or len(self.faint):
            return None
        share = self.blocks.total(lambda share: share)
        columns = share.matrix.packed()
        return None if columns is None else PackedRows(self, share, columns)

    def nonzeros(self) -> Nonzeros:
        return Nonzeros(*self.blocks.total(self.block_class.nonzeros))

    def on_rows(self, rows: Parts) -> Self:
        """The loss of the rows in a mask alone, centred and standardised anew. X is not copied."""
        part = copy.copy(self)
        part.blocks, summaries = self.blocks.run(self.block_class.masked, rows)
        part._prepare(summaries)
        part.total_weight *= self.total_weight if self.is_mean else 1
        return part

    def weight_of(self, rows: Parts) -> float:
        return self.blocks.total(self.block_class.weight_of, rows)

    def mean_errors(self, rows: Parts, trained: "DataLoss", fits: list[Table]) -> Vector:
        """For each solution of the loss `trained`, this loss on some rows, per unit of weight."""
        sums = self.blocks.total(self.block_class.errors, rows, trained.blocks, fits)
        return sums / self.weight_of(rows)

    def floor_of(self, rows: Parts) -> float:
        """The same for the saturated model."""
        return 0.0

    def _prepare(self, summaries: list[Summary]) -> None:
        self.faint, self.last_recession = DataLoss.faint, None
        check_weights(max(summary.largest_weight for summary in summaries))
        self.weighted_rows = sum(summary.weighted_rows for summary in summaries)
        self.total_weight = sum(summary.weight for summary in summaries)
        self.rank = self.weighted_rows * (self.outputs or 1)
        self.layout = layout = LinearLayout(summaries[0].shape[1], self.outputs, self.has_intercept)
        self.blocks = self.blocks.map(
            self.block_class.scaled, self.total_weight if self.is_mean else 1.0
        )
        columns = self._columns(summaries) if self.has_intercept or self.standardize else None
        self._start(columns)
        if (
            columns is None
            and (spoilt := spoilt_column(self.scales, self.origin_gradient)) is not None
        ):
            columns = self._columns(summaries)
            if spoilt % layout.width not in self.faint:
                self._refuse_column(spoilt % layout.width)
            self._start(columns)

    def _start(self, columns: Columns | None) -> None:
        layout = self.layout
        self._use(
            layout.n, *self.blocks.run(self.block_class.designed, columns, self.has_intercept)
        )
        self.origin_x = np.zeros(self.n)
        if self.has_intercept:
            self.origin_x[layout.intercepts] = layout.null_intercept = self.null_intercept()
        # One pass starts the solve and checks X: a NaN or an infinity shows in these sums.
        self.origin_terms, (self.origin_value, self.origin_gradient, self.scales) = self.blocks.run(
            self.block_class.evaluate, self.origin_x if self.has_intercept else None, True
        )
        self.check_origin()

    def _columns(self, summaries: list[Summary]) -> Columns:
        centres_exactly = all(summary.centres_exactly for summary in summaries)
        found = self.blocks.total(self.block_class.moments)
        means, variances, squares = found.means, found.variances, found.squares
        is_faint = self._check_columns(squares, means)
        self.faint = np.flatnonzero(is_faint)
        spreads = (variances if self.has_intercept else squares) * ~is_faint
        # The intercept does the work of a constant column, whose factor is therefore 0.
        factors = (spreads > 0) / np.sqrt(np.where(self.standardize & (spreads > 0), spreads, 1))
        kept = variances / np.where(squares > 0, squares, 1)  # of a column's squares, once centred
        centred = (self.has_intercept and self.has_entries) & (
            centres_exactly | (kept > LEAST_KEPT)
        )
        shrink = factors**2 * np.where(centred, kept, 1)
        if self.has_intercept and self.has_entries and self.outputs is None:
            self.norms = np.sqrt(np.append(squares * shrink, 1.0) * found.weight)
        layout = self.layout
        layout.means, layout.centres, layout.factors = means, means * centred, factors
        return Columns(layout.centres, factors, shrink)

    def _check_columns(self, squares: Vector, means: Vector) -> Array:
        """The mask of the columns that are too small, but that a penalty can hold at 0."""
        is_faint = (squares <= SCALE_LIMIT**-2) & (means != 0)
        # Standardising would make them count, and if all are so small, X has the wrong unit.
        if self.standardize or (len(is_faint) > 1 and is_faint.all()):
            is_faint[:] = False
        if (column := spoilt_column(squares, means * ~is_faint)) is not None:
            self._refuse_column(column)
        return is_faint

    def _refuse_column(self, column: int) -> NoReturn:
        refuse_entry("X", self.blocks.total(self.block_class.extreme_in_column, column), column)

    def _use(self, n: int, shares: Parts, traits: Traits) -> None:
        self.n, self.blocks, self.costs = n, shares, shares.costs(traits.costs, n)
        self.reads_all_columns = not traits.reads_own_columns
        self.sample_size = 0 if traits.cannot_thin else self.height
        self.constant_coupling: Vector | None = None
