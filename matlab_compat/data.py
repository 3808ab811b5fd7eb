"""Predictors, numbers and labels as MATLAB takes them, with its missing values."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from farsa.arrays import Array, Indices, Vector, as_array, as_real, flatten, place
from farsa.matrices.frames import as_array_or_sparse


def read_matrix(X: Any, name: str = "X") -> Any:
    """An array or a CSR matrix. A vector is one predictor."""
    X = as_array_or_sparse(X, name)
    X = sp.csr_array(X) if sp.issparse(X) else X
    X = X.reshape(-1, 1) if X.ndim == 1 else X
    if X.ndim != 2 or 0 in X.shape:
        raise ValueError(f"{name} must be a matrix of rows by predictors, but has shape {X.shape}")
    return X


def read_new_rows(X: Any, width: int, name: str = "X") -> Any:
    """Rows to predict for. A 1-D array is one row, unless the model has a single predictor."""
    X = read_matrix(X, name).T if np.ndim(X) == 1 and width > 1 else read_matrix(X, name)
    if X.shape[1] != width:
        raise ValueError(f"{name} has {X.shape[1]} columns, but the model has {width} predictors")
    return X


def is_finite_row(X: Any) -> Array:
    with np.errstate(invalid="ignore"):
        return np.isfinite(X @ np.zeros(X.shape[1]) if sp.issparse(X) else (X * 0).sum(axis=1))


def read_numbers(given: Any, name: str) -> Array:
    """Doubles, with NaN for None and pandas' NA."""
    array = as_array(given, name)
    if array.dtype == object:
        array = np.where(_is_missing(array), np.nan, array)
    return as_real(array, name).astype(float)


def read_weights(given: Any, name: str, height: int) -> Vector:
    """One for each row, and by default ones."""
    if given is None:
        return np.ones(height)
    weights = flatten(read_numbers(given, name), name, height, f"X has {height} rows")
    if not (allowed := np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError(f"{name} must be finite and not negative, unlike {place(~allowed)}")
    return weights


def is_categorical(given: Any) -> bool:
    """Whether it holds text, or is a categorical of pandas or polars."""
    array = as_array(given, "y")
    has_text = array.dtype.kind in "OU" and any(isinstance(label, str) for label in array.flat)
    return has_text or _declared_categories(given) is not None


def read_labels(given: Any, name: str, height: int | None = None) -> tuple[Array, Indices]:
    """The classes, and each row's place among them, or -1 if its label is missing.

    Classes are sorted, or else in a categorical's own order.
    """
    labels = flatten(as_array(given, name), name, height, f"X has {height} rows")
    present, codes = ~_is_missing(labels), np.full(len(labels), -1)
    try:
        classes, codes[present] = np.unique(labels[present], return_inverse=True)
    except TypeError:
        raise ValueError(f"{name} must hold labels of one type: numbers or text") from None
    declared = _declared_categories(given)
    return (classes, codes) if declared is None else (declared, recoded(codes, classes, declared))


def recoded(codes: Indices, classes: Array, wanted: Array) -> Indices:
    """Places among `classes` as places among the `wanted` ones, or -1."""
    places = {label: code for code, label in enumerate(wanted.tolist())}
    return np.array([*(places.get(label, -1) for label in classes.tolist()), -1])[codes]


def _declared_categories(given: Any) -> Array | None:
    """Those of a pandas categorical or a polars enum. A polars categorical declares none."""
    categories: Any = getattr(getattr(given, "dtype", None), "categories", None)
    return categories.to_numpy() if hasattr(categories, "to_numpy") else None


def _is_missing(array: Array) -> Array:
    if array.dtype != object:
        return array != array
    # pandas' NA has no truth value, and is known here by name so as not to import pandas.
    missing = [e is None or type(e).__name__ == "NAType" or np.all(e != e) for e in array.flat]
    return np.array(missing, bool).reshape(array.shape)
