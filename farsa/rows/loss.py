"""Losses that sum one term a row: f(x) = sum_i w_i l(z_i, y_i), with z = X x + intercept + offset.

With u = w l' and D = diag(w l''), the gradient is X'u and the Hessian is X'DX. The intercept is
the variable of a column of ones. The rows are in `blocks`, here or on a cluster; this file sees
only sums over them.
"""

import copy
import math
from contextlib import nullcontext
from typing import Any, NamedTuple, NoReturn, Self

import numpy as np

from farsa.arrays import Array, Indices, Vector, as_flag
from farsa.cluster.frames import encode_frames
from farsa.cluster.parts import Parts, as_parts
from farsa.kernels import threads
from farsa.matrices.design import Columns
from farsa.matrices.encoding import Encoding
from farsa.matrices.moments import Moments
from farsa.rows import checks, recession
from farsa.rows.block import Block, Summary, Table
from farsa.rows.block_sum import BlockSum
from farsa.rows.formula import Formula
from farsa.rows.intercept import NO_BEST_VALUE, best_intercept
from farsa.rows.labels import merge_classes, require_weight
from farsa.rows.own_terms.block import NumpyBlock
from farsa.rows.packed import PackedRows
from farsa.rows.point import DataPoint
from farsa.rows.restriction import Restriction
from farsa.terms.layout import LinearLayout
from farsa.terms.loss import EPSILON, LossPoint, SaveHessian
from farsa.terms.packed_loss import PackedLoss
from farsa.terms.penalty import BoundPenalty

LEAST_KEPT = 0.01  # below this, centring a sparse column would cancel too many digits of H
NEARLY_ALL = 0.97  # of the rows: if fewer have any weight, as in a fold, a path packs only those
FAINT_PULL = 1e-100  # over the root of the loss: far above the slope along a column below 1e-130
FAR_OUT = 16.0  # an intercept beyond this may have stopped only because the slopes round to 0
NO_MINIMUM = (
    "there is no minimum: unpenalised variables separate the classes, or the counts of 0 from the "
    "rest, so x grows for ever"
)
LOSSES: dict[str, type["DataLoss"]] = {}  # by name; a class enters when it is defined


class Settings(NamedTuple):
    has_intercept: bool
    standardize: bool
    save_hessian: SaveHessian
    encoding: Encoding | None  # of a dataframe's columns


class DataLoss(Formula, BlockSum):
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

    is_mean = True  # the weights are scaled to sum to 1
    may_recede = False  # a term may fall for ever, as `falls_towards` says
    ignores_shift = False  # a constant added to all z changes nothing, so X may be centred
    classes: Array | None = None
    term_size = 0.0  # of the parts that cancel in the value, where there is a `floor`
    faint: Indices = np.zeros(0, np.intp)  # the columns too small to compute with, which count as 0
    last_recession: tuple[tuple[bytes, bytes], bool] | None = None  # a cache

    def __init_subclass__(cls) -> None:
        if "terms" in vars(cls) and "kernel" not in vars(cls):  # anything may be true of them
            cls.block_class = NumpyBlock
            cls.may_recede = cls.has_straight_pieces = cls.is_user_code = True
            cls.straight_part = 1.0
        if name := vars(cls).get("name"):
            if name in LOSSES and LOSSES[name].__module__.startswith("farsa."):
                raise TypeError(f"farsa already has a loss named {name!r}")
            LOSSES[name] = cls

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
        formula, wish = copy.copy(self), checks.read_save_hessian(save_hessian)  # without data yet
        flags = as_flag(intercept, "intercept"), as_flag(standardize, "standardize")
        X, encoding = encode_frames(X)
        blocks, *vectors = as_parts(X, y=y, weights=weights, offset=offset)
        blocks, summaries = blocks.run(self.block_class.read, *vectors, formula)
        if standardize and not summaries[0].has_entries:
            raise ValueError("standardize cannot be combined with a LinearOperator")
        classes, found = None, [summary.labels for summary in summaries]
        if self.most_classes:
            classes = merge_classes(found, self.most_classes)
            blocks = blocks.map(self.block_class.relabelled, classes)
        # BLAS's threads would still be spinning in the solve; holding them costs microseconds.
        calls_blas = any(flags) or self.block_class is not Block
        with threads.limit(None) if calls_blas else nullcontext():
            self._build(formula, Settings(*flags, wish, encoding), classes, blocks, summaries)

    # What a loss may supply, beside its `Formula`.

    def null_intercept(self) -> Any:
        """The best intercept for x = 0, or with an offset a guess."""
        intercept = best_intercept(self, 0.0)
        if abs(intercept) > FAR_OUT and self.may_recede and recession.intercept_recedes(self):
            raise ValueError(NO_BEST_VALUE)
        return intercept

    def misfit(self) -> float:
        """By which half of Pearson's statistic may exceed the loss, generously."""
        if self.constant_hessian:
            return 0.0
        return (self.outputs or 1) + 4 * abs(self.origin_value - (self.floor or 0.0))

    def count_outputs(self, summaries: list[Summary]) -> int | None:
        """The columns of x, if it is a matrix."""
        return None

    def check_origin(self) -> None:
        """Refuse what shows only in the value at the origin."""
        if not math.isfinite(self.origin_value):
            advice = "rescale y or the offset"
            if self.is_user_code:
                advice += ", or let the offset put z within the terms' domain"
            raise ValueError(f"the loss overflows at x = 0: {advice}")

    def rounding(self, value: Any) -> Any:
        return 8 * EPSILON * (abs(value) + self.term_size)

    # What all have in common.

    def class_weights(self) -> tuple[Vector, float]:
        """All positive, as an intercept needs them; and the mean offset."""
        assert self.classes is not None
        weights, shift = self.blocks.total(self.block_class.class_weights)
        require_weight(weights, self.classes)
        return weights, shift

    def origin(self, penalty: Any) -> Vector:
        return self.origin_x.copy()

    def at(self, x: Vector, diagonal: bool = False) -> DataPoint:
        if not np.count_nonzero(x != self.origin_x):
            origin = self.origin_value, self.origin_gradient, self.scales
            return DataPoint(self, x, self.origin_terms, *origin)
        diagonal = diagonal and not self.constant_hessian
        terms, sums = self.blocks.run(self.block_class.evaluate, x, diagonal)
        return DataPoint(self, x, terms, *sums)

    def objection(self, point: LossPoint, penalty: BoundPenalty) -> str:
        if (column := self.neglected_column(penalty)) is not None:
            advice = f"rescale it, {checks.SCALE_RULE}"
            return f"column {column} of X is too small for its penalty: {advice}"
        if not self.may_recede or (found := recession.suspects(point, penalty)) is None:
            return ""
        key, last = (found[0].tobytes(), found[1].tobytes()), self.last_recession
        if last is None or last[0] != key:  # a path asks the same at every lambda
            last = self.last_recession = key, self.recedes(*found)
        return NO_MINIMUM if last[1] else ""

    def neglected_column(self, penalty: BoundPenalty) -> int | None:
        if not len(self.faint):
            return None
        pull = np.full(self.n, FAINT_PULL * (1 + math.sqrt(abs(self.origin_value))))
        may_move = np.zeros(self.n, bool)
        for gradient in (pull, -pull):
            may_move |= penalty.pressure(gradient) >= 1
            may_move[penalty.free_variables(0 * pull, gradient)] = True
        moving = np.intersect1d(self.faint, may_move.reshape(self.outputs or 1, -1).nonzero()[1])
        return int(moving[0]) if len(moving) else None

    def recedes(self, variables: Indices, signs: Array) -> bool:
        """Whether these variables, unpenalised, leave it without a minimum."""
        return recession.recedes(self, variables, signs)

    def restrict(self, variables: Indices) -> Restriction:
        return Restriction(self, variables)

    def packed(self) -> PackedLoss | None:
        if self.is_remote or len(self.faint):
            return None
        block, rows = self.blocks.total(lambda block: block), None
        if self.weighted_rows < NEARLY_ALL * self.height and block.data.is_worth_copying:
            rows = np.flatnonzero(block.weights)
        columns = block.matrix.packed(rows)
        block = block if rows is None else block.on_some_rows(rows, block.weights)
        return None if columns is None else PackedRows(self, block, columns, self.misfit())

    def for_folds(self, solves: int) -> Self:
        """The same loss, with whatever its folds can share in so many solves."""
        return self

    def on_rows(self, rows: Parts) -> Self:
        """The loss of the rows in a mask alone, centred and standardised anew. X is not copied."""
        part = self._unbuilt_part(rows)
        blocks, summaries = self.blocks.run(self.block_class.masked, rows)
        unit = self.total_weight if self.is_mean else 1.0
        part._build(self.formula, self.settings, self.classes, blocks, summaries, unit)
        return part

    def weight_of(self, rows: Parts) -> float:
        return self.blocks.total(self.block_class.weight_of, rows)

    def mean_errors(self, rows: Parts, trained: "DataLoss", fits: list[Table]) -> Vector:
        """For each solution of the loss `trained`, this loss on some rows, per unit of weight."""
        sums = self.blocks.total(self.block_class.errors, rows, trained.blocks, fits)
        return sums / self.weight_of(rows)

    def floor_of(self, rows: Parts) -> float:
        """The same for the saturated model."""
        return self.blocks.total(self.block_class.saturated, rows)[0] / self.weight_of(rows)

    def _unbuilt_part(self, rows: Parts) -> Self:
        part: Self = copy.copy(self.formula)
        return part

    def _build(
        self,
        formula: Any,
        settings: Settings,
        classes: Array | None,
        blocks: Parts,
        summaries: list[Summary],
        weight_unit: float = 1.0,
    ) -> None:
        """`weight_unit` is the weight as given for which 1 stands in the blocks."""
        checks.check_weights(max(summary.largest_weight for summary in summaries))
        self.formula, self.settings, self.classes = formula, settings, classes
        self.has_intercept, self.standardize, self.save_hessian, self.encoding = settings
        self.outputs, self.has_entries = self.count_outputs(summaries), summaries[0].has_entries
        self.is_remote = blocks.is_remote
        self.has_columns = self.outputs is None and self.has_entries and not self.is_remote
        self.height = sum(summary.shape[0] for summary in summaries)
        self.weighted_rows = sum(summary.weighted_rows for summary in summaries)
        weight = sum(summary.weight for summary in summaries)
        self.total_weight, self.rank = (
            weight * weight_unit,
            self.weighted_rows * (self.outputs or 1),
        )
        self.layout = layout = LinearLayout(summaries[0].shape[1], self.outputs, self.has_intercept)
        layout.feature_names = None if self.encoding is None else self.encoding.feature_names
        self.blocks = blocks.map(self.block_class.scaled, weight if self.is_mean else 1.0)
        self._first_reads(summaries)

    def _first_reads(self, summaries: list[Summary]) -> None:
        """Check X, centre and scale it, and evaluate the origin."""
        layout = self.layout
        if self.has_intercept or self.standardize or self.ignores_shift:
            return self._start(self._columns(summaries))
        self._start(None)
        if (unusable := checks.unusable_column(self.scales, self.origin_gradient)) is not None:
            columns = self._columns(summaries)
            if unusable % layout.width not in self.faint:
                self._refuse_column(unusable % layout.width)
            self._start(columns)

    def _start(self, columns: Columns | None) -> None:
        layout = self.layout
        self._use(
            layout.n, *self.blocks.run(self.block_class.designed, columns, self.has_intercept)
        )
        self.origin_x = np.zeros(self.n)
        if self.has_intercept:
            self.origin_x[layout.intercepts] = layout.null_intercept = self.null_intercept()
        self._evaluate_origin()
        self.check_origin()
        if self.has_straight_pieces:
            self.undamped_terms = self.origin_terms
            self.origin_terms, self.scales = self.blocks.run(
                self.block_class.stiffened_with_diagonal, self.origin_terms
            )
        if self.block_class is NumpyBlock:
            self.term_size = self.blocks.total(NumpyBlock.inspect, self.origin_terms)
        if type(self).saturated is not Formula.saturated:  # spares a cluster the round
            self.floor, self.term_size = self.blocks.total(self.block_class.saturated)

    def _evaluate_origin(self) -> None:
        # One pass starts the solve and checks X: a NaN or an infinity shows in these sums.
        self.origin_terms, (self.origin_value, self.origin_gradient, self.scales) = self.blocks.run(
            self.block_class.evaluate, self.origin_x if self.has_intercept else None, True
        )

    def _moments(self) -> Moments:
        return self.blocks.total(self.block_class.moments)

    def _columns(self, summaries: list[Summary]) -> Columns:
        centres_exactly = all(summary.centres_exactly for summary in summaries)
        found = self._moments()
        means, variances, squares = found.means, found.variances, found.squares
        is_faint = self._check_columns(squares, means)
        self.faint = np.flatnonzero(is_faint)
        may_centre = self.has_intercept or self.ignores_shift
        spreads = (variances if may_centre else squares) * ~is_faint
        # The intercept does the work of a constant column, whose factor is therefore 0.
        factors = (spreads > 0) / np.sqrt(np.where(self.standardize & (spreads > 0), spreads, 1))
        kept = variances / np.where(squares > 0, squares, 1)  # of a column's squares, once centred
        centred = (may_centre and self.has_entries) & (centres_exactly | (kept > LEAST_KEPT))
        shrink = factors**2 * np.where(centred, kept, 1)
        if self.has_intercept and self.has_entries and self.outputs is None:
            self.norms = np.sqrt(np.append(squares * shrink, 1.0) * found.weight)
        layout = self.layout
        layout.means, layout.centres, layout.factors = means, means * centred, factors
        if self.standardize:
            layout.scales = np.divide(1, factors, out=np.zeros_like(factors), where=factors > 0)
        return Columns(layout.centres, factors, shrink)

    def _check_columns(self, squares: Vector, means: Vector) -> Array:
        """The mask of the columns that are too small, but that a penalty can hold at 0."""
        is_faint = (squares <= checks.SCALE_LIMIT**-2) & (means != 0)
        # Standardising would make them count, and if all are so small, X has the wrong unit.
        if self.standardize or (len(is_faint) > 1 and is_faint.all()):
            is_faint[:] = False
        if (column := checks.unusable_column(squares, means * ~is_faint)) is not None:
            self._refuse_column(column)
        return is_faint

    def _refuse_column(self, column: int) -> NoReturn:
        checks.refuse_entry(
            "X", self.blocks.total(self.block_class.extreme_in_column, column), column
        )
