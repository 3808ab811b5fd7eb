"""The same X for many responses, down the diagonal. A product serves all of them in one pass."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from farsa.arrays import Indices, Vector
from farsa.kernels import threads
from farsa.kernels.packed import Packed
from farsa.kernels.rows import Rows
from farsa.matrices.base import Change, Costs, Matrix, Nonzeros
from farsa.matrices.design import Design

STRIP_ENTRIES = 1 << 20  # of a dense X, that are converted to doubles at a time
LEAST_STRIP, LEAST_RESPONSES = 256, 64  # in one call, for BLAS to run at full speed
LEAST_WORK = 1 << 24  # multiplications for a thread, beside which starting it is quick
# What each response adds to a product, as a fraction of a product for one alone.
DENSE_FRACTION, SPARSE_FRACTION = 0.2, 0.5
ENTRY_COST = 3.0  # nanoseconds to make and fill an entry of a large array


class Cells(NamedTuple):
    """Some entries of a table of responses by features, as a vector."""

    responses: int
    features: int
    chosen: Indices | None = None  # their places in the flat table; None for all, in order

    def table(self, values: Vector) -> Vector:
        """With zeros in the other cells. Leading axes stay."""
        if self.chosen is not None:
            given, values = values, np.zeros((*values.shape[:-1], self.responses * self.features))
            values[..., self.chosen] = given
        return values.reshape(*values.shape[:-1], self.responses, self.features)

    def entries(self, table: Vector) -> Vector:
        flat = table.reshape(*table.shape[:-2], self.responses * self.features)
        return flat if self.chosen is None else flat.take(self.chosen, axis=-1)

    def places(self) -> Indices:
        return np.arange(self.responses * self.features) if self.chosen is None else self.chosen

    def each(self, by_feature: Vector) -> Vector:
        """Every entry's value, given its feature's."""
        if self.responses == 1 and self.chosen is None:
            return by_feature
        return self.entries(np.tile(by_feature, (self.responses, 1)))

    def take(self, entries: Indices) -> tuple["Cells", Indices]:
        """Some of the entries, in a table of only the features that they use; and those."""
        chosen = entries if self.chosen is None else self.chosen[entries]
        if self.responses == 1:
            return Cells(1, len(chosen)), chosen
        responses, features = np.divmod(chosen, self.features)
        is_used = np.bincount(features, minlength=self.features) > 0
        used, places = np.flatnonzero(is_used), is_used.cumsum() - 1
        return Cells(self.responses, len(used), responses * len(used) + places[features]), used

    def diagonal_blocks(self, matrix: Vector) -> Vector:
        """A new matrix with this one, of the features, for each response's entries."""
        if self.responses == 1 and self.chosen is None:
            return matrix.copy()
        responses, features = np.divmod(self.places(), self.features)
        return matrix[np.ix_(features, features)] * (responses[:, None] == responses)


class Repeated(Matrix):
    """Its columns are the `cells`. Its rows go by response, each with the same weights."""

    def __init__(self, source: Matrix, cells: Cells) -> None:
        self.source, self.cells = source, cells
        (height, width), count = source.shape, cells.responses
        self.shape = count * height, count * width if cells.chosen is None else len(cells.chosen)
        inner = source.inner if isinstance(source, Design) else source
        fraction = DENSE_FRACTION if inner.centres_exactly else SPARSE_FRACTION
        each = fraction * source.costs.product + ENTRY_COST * (height + width)
        gram = source.costs.gram + ENTRY_COST * self.shape[1] ** 2
        self.costs = Costs(source.costs.product + count * each, gram)

    def times(self, v: Vector) -> Vector:
        return times_each(self.source, self.cells.table(v)).ravel()

    def transposed_times(self, u: Vector) -> Vector:
        vectors = u.reshape(self.cells.responses, -1)
        return self.cells.entries(transposed_times_each(self.source, vectors))

    def squares(self, weights: Vector) -> Vector:
        return self.cells.each(self.source.squares(weights[: self.source.shape[0]]))

    def gram(self, weights: Vector, scales: Vector | None = None) -> Vector:
        return self.cells.diagonal_blocks(self.source.gram(weights[: self.source.shape[0]]))

    def take(self, columns: Indices) -> "Repeated":
        cells, used = self.cells.take(columns)
        return Repeated(self.source.take(used), cells)

    def packed(self, rows: Indices | None = None, change: Change | None = None) -> Packed | None:
        return self.source.packed(rows, change)

    def explicit(self) -> Any:
        whole = sp.kron(sp.eye_array(self.cells.responses), self.source.explicit(), "csc")
        return whole[:, self.cells.places()]

    def nonzeros(self) -> Nonzeros:
        _, filled, by_column = self.source.nonzeros()
        return Nonzeros(self.shape[0], filled * self.cells.responses, self.cells.each(by_column))

    def columns(self, row_factors: Vector) -> Rows:
        raise NotImplementedError("a root of H would hold X once for each response")


def times_each(matrix: Matrix, table: Vector) -> Vector:
    """X v for each row v of the table."""
    if isinstance(matrix, Design):
        centres, factors, _ = matrix.change
        inner = table[:, : matrix.width] * factors
        z = times_each(matrix.inner, inner)
        z += ((table[:, -1] if matrix.has_ones else 0.0) - inner @ centres)[:, None]
        return z
    if not matrix.has_entries:
        return np.array([matrix.times(v) for v in table])
    if not matrix.centres_exactly:  # it is sparse
        return np.ascontiguousarray((matrix.explicit() @ table.T).T)
    z = np.empty((len(table), matrix.shape[0]))

    def multiply(some: slice) -> None:
        for rows in _strips(matrix):
            np.matmul(table[some], matrix.dense_rows(rows).T, out=z[some, rows])

    on_threads(multiply, len(table), _responses_at_once(matrix))
    return z


@np.errstate(invalid="ignore", over="ignore")  # a bad entry of X shows in the result
def transposed_times_each(matrix: Matrix, vectors: Vector) -> Vector:
    """X'u for each row u."""
    if isinstance(matrix, Design):
        (centres, factors, _), totals = matrix.change, vectors.sum(axis=1, keepdims=True)
        products = (transposed_times_each(matrix.inner, vectors) - totals * centres) * factors
        return np.hstack([products, totals]) if matrix.has_ones else products
    if not matrix.has_entries:
        return np.array([matrix.transposed_times(u) for u in vectors])
    if not matrix.centres_exactly:
        return np.ascontiguousarray((matrix.explicit().T @ vectors.T).T)
    products = np.empty((len(vectors), matrix.shape[1]))

    @np.errstate(invalid="ignore", over="ignore")  # each thread has its own setting
    def multiply(some: slice) -> None:
        first, *others = _strips(matrix)
        np.matmul(vectors[some, first], matrix.dense_rows(first), out=products[some])
        for rows in others:
            products[some] += vectors[some, rows] @ matrix.dense_rows(rows)

    on_threads(multiply, len(vectors), _responses_at_once(matrix))
    return products


def on_threads(work: Callable[[slice], None], responses: int, at_once: int) -> None:
    """Call `work` for each run of so many responses. Ctrl-C is heard between them."""
    runs = [slice(first, first + at_once) for first in range(0, responses, at_once)]
    workers = min(threads.team_size(), len(runs))
    if workers == 1:
        for run in runs:
            work(run)
        return
    with threads.pool(workers) as pool:
        try:
            list(pool.map(work, runs))
        finally:
            pool.shutdown(cancel_futures=True)


def _responses_at_once(matrix: Matrix) -> int:
    return max(LEAST_WORK // (matrix.shape[0] * matrix.shape[1]), LEAST_RESPONSES)


def _strips(matrix: Matrix) -> Iterator[slice]:
    height, width = matrix.shape
    step = max(STRIP_ENTRIES // width, LEAST_STRIP)
    return (slice(first, first + step) for first in range(0, height, step))
