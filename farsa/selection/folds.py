"""Splitting the rows into folds."""

import numbers
from typing import Any

import numpy as np

from farsa.arrays import Array, as_array, as_count, flatten, require_finite
from farsa.losses.data import DataLoss

Split = tuple[Array, Array]  # masks of the rows to fit on, and of those to test on


def make_splits(loss: DataLoss, folds: Any, seed: int) -> list[Split]:
    """From a count, a fold label for each row, or pairs of training and test rows."""
    if isinstance(folds, numbers.Real):
        labels = _deal(loss, folds, seed)
    else:
        folds = folds if hasattr(folds, "shape") and len(folds.shape) < 3 else _as_list(folds)
        if isinstance(folds, list) and folds and isinstance(folds[0], tuple | list | np.ndarray):
            return _checked([_read_pair(pair, loss.height) for pair in folds], loss)
        labels = flatten(
            as_array(folds, "folds"), "folds", loss.height, f"X has {loss.height} rows"
        )
        if labels.dtype.kind == "f":
            require_finite(labels, "folds")
    return _checked([(labels != label, labels == label) for label in np.unique(labels)], loss)


def _as_list(folds: Any) -> list[Any]:
    try:
        return list(folds)
    except TypeError:
        raise ValueError(f"folds must be a count, labels or pairs of rows, not {folds!r}") from None


def _deal(loss: DataLoss, count: Any, seed: int) -> Array:
    """Shuffle the rows and deal them out, class by class if there are classes."""
    rows = np.random.default_rng(seed).permutation(np.flatnonzero(loss.weights))
    count = as_count(count, "folds", 2, len(rows))
    if loss.classes is not None:
        rows = rows[np.argsort(loss.y[rows], kind="stable")]
    labels = np.zeros(loss.height, np.intp)
    labels[rows] = np.arange(len(rows)) % count
    return labels


def _read_pair(pair: Any, height: int) -> Split:
    masks = np.zeros((2, height), bool)
    try:
        for mask, rows in zip(masks, pair, strict=True):
            mask[np.asarray(rows)] = True
    except (IndexError, ValueError) as error:
        raise ValueError(f"folds must hold pairs of training and test rows of X: {error}") from None
    return masks[0], masks[1]


def _checked(splits: list[Split], loss: DataLoss) -> list[Split]:
    for index, split in enumerate(splits):
        for rows, purpose in zip(split, ("fit", "test"), strict=True):
            if not loss.weights[rows].any():
                raise ValueError(
                    f"folds leaves fold {index} no row with any weight to {purpose} on"
                )
    return splits
