"""Splitting the rows into folds."""

import numbers
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np

from farsa.arrays import Array, Vector, as_array, as_count, flatten, require_finite, row_number
from farsa.cluster.parts import Parts
from farsa.rows.block import Block, Table

Split = tuple[Parts, Parts]  # how often each row is fitted on, and how often tested on


@runtime_checkable
class RowData(Protocol):
    """What cross-validation needs of a loss. `rows` has a count for each row."""

    blocks: Parts
    height: int
    weighted_rows: int
    total_weight: float
    is_mean: bool  # or else it is a sum, whose lambdas shrink with a fold's weight
    is_remote: bool
    floor: float | None

    def for_folds(self, solves: int) -> Self: ...

    def on_rows(self, rows: Parts) -> Self: ...

    def weight_of(self, rows: Parts) -> float: ...

    def mean_errors(self, rows: Parts, trained: Any, fits: list[Table]) -> Vector: ...

    def floor_of(self, rows: Parts) -> float: ...


def make_splits(loss: RowData, folds: Any, seed: int) -> list[Split]:
    """From a count, a fold label for each row, or pairs of training and test rows."""
    blocks = loss.blocks
    if isinstance(folds, numbers.Real):
        count = as_count(folds, "folds", 2, loss.weighted_rows)
        labels, found = blocks.map(_deal, count, seed), np.arange(count)
    else:
        if not (isinstance(folds, Parts) or getattr(folds, "ndim", 3) < 3):
            folds = _as_list(folds)
        if isinstance(folds, list) and folds and isinstance(folds[0], tuple | list | np.ndarray):
            return _checked([_read_pair(pair, loss) for pair in folds], loss)
        labels, by_block = blocks.run(_read_labels, blocks.split(folds, "folds"))
        found = np.unique(np.concatenate(by_block))
    splits = [(labels.map(np.not_equal, label), labels.map(np.equal, label)) for label in found]
    return _checked(splits, loss)


def _as_list(folds: Any) -> list[Any]:
    try:
        return list(folds)
    except TypeError:
        raise ValueError(f"folds must be a count, labels or pairs of rows, not {folds!r}") from None


def _deal(block: Block, count: int, seed: int) -> Array:
    """Shuffle a block's rows and deal them out, class by class if there are classes."""
    first = row_number(0)
    random = np.random.default_rng((seed, first) if first else seed)
    rows = random.permutation(np.flatnonzero(block.weights))
    if block.labels is not None:
        rows = rows[np.argsort(block.y[rows], kind="stable")]
    labels = np.zeros(block.height, np.intp)
    labels[rows] = (first + np.arange(len(rows))) % count
    return labels


def _read_labels(block: Block, folds: Any) -> tuple[Array, list[Array]]:
    labels = flatten(as_array(folds, "folds"), "folds", block.height, f"X has {block.height} rows")
    if labels.dtype.kind == "f":
        require_finite(labels, "folds")
    return labels, [np.unique(labels)]


def _read_pair(pair: Any, loss: RowData) -> Split:
    counts, numbers = np.zeros((2, loss.height), np.int32), np.arange(loss.height)
    try:
        for count, rows in zip(counts, pair, strict=True):
            count[:] = np.bincount(numbers[np.asarray(rows)].ravel(), minlength=loss.height)
    except (IndexError, ValueError) as error:
        raise ValueError(f"folds must hold pairs of training and test rows of X: {error}") from None
    return loss.blocks.split(counts[0], "folds"), loss.blocks.split(counts[1], "folds")


def _checked(splits: list[Split], loss: RowData) -> list[Split]:
    for index, split in enumerate(splits):
        for rows, purpose in zip(split, ("fit", "test"), strict=True):
            if not loss.weight_of(rows):
                raise ValueError(
                    f"folds leaves fold {index} no row with any weight to {purpose} on"
                )
    return splits
