"""Dataframes with names and text columns, here or on a cluster, whose parts share one encoding."""

from typing import Any

import numpy as np

from farsa.cluster.parts import is_dask
from farsa.matrices import text_frames
from farsa.matrices.encoding import Encoding, Tally


def encode_frames(X: Any) -> tuple[Any, Encoding | None]:
    """X with indicators in place of text, and the encoding if it is a frame with names."""
    if type(X) is np.ndarray or not hasattr(X, "columns"):
        return X, None
    if text_frames.is_any_frame(X):
        return text_frames.encode_frame(X)
    if not is_dask(X):
        return X, None
    found = _tally_partitions(X) if text_frames.possible_text(X) else []
    places = sorted(set().union(*found))
    tallies = {k: Tally.total(each[k] for each in found if k in each) for k in places}
    encoding = text_frames.choose_encoding(list(X.columns), tallies)
    if encoding is None or not tallies:
        return X, encoding
    return X.map_partitions(_encoded, encoding, meta=_encoded(X._meta, encoding)), encoding


def _tally_partitions(frame: Any) -> list[dict[int, Tally]]:
    import dask

    return list(dask.compute(*map(dask.delayed(text_frames.tally_frame), frame.to_delayed())))


def _encoded(partition: Any, encoding: Encoding) -> Any:
    """Still a frame, so that its rows stay with those of a y from the same source."""
    import pandas as pd

    X = text_frames.frame_matrix(partition, encoding)
    if isinstance(X, np.ndarray):
        return pd.DataFrame(X, partition.index)
    columns = (X[:, [k]].toarray().ravel() for k in range(X.shape[1]))
    arrays = [pd.arrays.SparseArray(column, fill_value=0.0) for column in columns]
    return pd.DataFrame(dict(enumerate(arrays)), partition.index)
