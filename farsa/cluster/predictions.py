"""Predictions for the rows of a Dask array or dataframe, as a lazy Dask array."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from farsa.arrays import Array
from farsa.cluster.order import ordered_array
from farsa.matrices.frames import as_array_or_sparse


def predict_lazily(predict: Callable[[Any], Array], X: Any) -> Any:
    """`predict` takes a block of rows, and returns an entry or a row for each."""
    width = len(X.columns) if hasattr(X, "columns") else X.shape[1]
    example = predict(np.zeros((1, width)))
    if hasattr(X, "columns"):
        X = X.map_partitions(as_array_or_sparse, "X", meta=np.empty((0, width)))
    X = ordered_array(X.rechunk({1: -1}))
    return X.map_blocks(
        partial(_predict_block, predict, example[:0]),
        chunks=(X.chunks[0], *example.shape[1:]),
        drop_axis=1 if example.ndim == 1 else None,
        meta=example[:0],
    )


def _predict_block(predict: Callable[[Any], Array], nothing: Array, block: Any) -> Array:
    return predict(block) if block.shape[0] else nothing
