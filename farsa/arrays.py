"""Array types, and the checks that turn a user's numbers into them."""

import math
import numbers
import sys
from contextvars import ContextVar
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Indices = NDArray[np.intp]
Array = NDArray[Any]
REAL_TYPES = (numbers.Real, np.bool_)

# Where the block being checked begins, so that an error names the row of the user's whole X.
FIRST_ROW = ContextVar("farsa_first_row", default=0)


def as_array(given: Any, name: str) -> Array:
    """An array with whatever type of entry, without a copy where it already is one."""
    if np.ma.is_masked(given):
        raise ValueError(f"{name} has a masked entry at {place(given.mask)}; fill or drop it")
    try:
        return given.toarray() if sp.issparse(given) else np.asarray(given)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array: {error}") from None


def as_real(given: Any, name: str) -> Array:
    """An array of booleans, integers or floats."""
    array = _real_frame(given, name) if is_frame(given) else as_array(given, name)
    if array.dtype.kind in "biuf":
        return array
    if array.dtype.kind not in "OUS":
        raise ValueError(f"{name} must hold real numbers, not {array.dtype}")
    if (wrong := _not_real(array)).any():
        where = f" at {place(wrong)}" if array.ndim else ""
        raise ValueError(f"{name} must hold real numbers, but has {array[wrong].item(0)!r}{where}")
    return array.astype(np.float64)


def _not_real(array: Array) -> Array:
    """A mask. Asking once for each type is many times faster than for each entry."""
    wrong = {kind for kind in set(map(type, array.flat)) if not issubclass(kind, REAL_TYPES)}
    if not wrong:
        return np.zeros(array.shape, bool)
    return np.array([type(entry) in wrong for entry in array.flat]).reshape(array.shape)


def is_frame(given: Any) -> bool:
    """Whether it is a dataframe of pandas, which is not imported just to ask."""
    return isinstance(given, getattr(sys.modules.get("pandas"), "DataFrame", ()))


def _real_frame(frame: Any, name: str) -> Array:
    """Left to itself, pandas joins booleans and numbers as an array of Python's objects."""
    dtypes = set(frame.dtypes)
    if dtypes and all(isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in dtypes):
        return frame.to_numpy(np.result_type(*dtypes))
    array = np.empty(frame.shape, order="F")
    for number, (_, column) in enumerate(frame.items()):
        array[:, number] = real_column(column, name, number)
    return array


def real_column(column: Any, name: str, number: int) -> Array:
    """A column of a dataframe. A missing number becomes NaN."""
    if getattr(column.dtype, "categories", column).dtype.kind in "biuf":
        is_numpy = isinstance(column.dtype, np.dtype)
        return column.to_numpy() if is_numpy else np.asarray(column.astype(np.float64))
    entries = column.to_numpy(object)
    if (wrong := _not_real(entries)).any():
        row = np.argmax(wrong)
        raise ValueError(
            f"{name} must hold real numbers, but has {entries[row]!r} at row {row_number(row)}, "
            f"column {number}"
        )
    return entries.astype(np.float64)


def flatten(array: Array, name: str, length: int | None, owner: str) -> Array:
    """A row, a column or a 1-D array as the last. `owner` says where `length` comes from."""
    if array.ndim > 2 or (array.ndim == 2 and 1 not in array.shape):
        raise ValueError(f"{name} must be a vector, but has shape {array.shape}")
    if length is not None and array.size != length:
        raise ValueError(f"{name} has {array.size} entries, but {owner}")
    return array.ravel()


def as_vector(given: Any, name: str, length: int | None = None, owner: str = "") -> Vector:
    """A contiguous vector of finite doubles."""
    vector = np.ascontiguousarray(flatten(as_real(given, name), name, length, owner), np.float64)
    require_finite(vector, name)
    return vector


def require_finite(array: Array, name: str) -> None:
    if not np.isfinite(array).all():
        wrong = ~np.isfinite(array)
        raise ValueError(f"{name} has {spell(array[wrong][0])} at {place(wrong)}")


def as_number(given: Any, name: str, least: float = 0.0, *, strict: bool = False) -> float:
    """A finite number of at least `least`, or with `strict` above it."""
    real = isinstance(given, numbers.Real) and not isinstance(given, bool)
    if not (real and math.isfinite(given) and (given > least if strict else given >= least)):
        bound = "above" if strict else "of at least"
        raise ValueError(f"{name} must be a finite number {bound} {least:g}, not {given!r}")
    return float(given)


def as_count(given: Any, name: str, least: int = 0, most: float = math.inf) -> int:
    """A whole number from `least` to `most`; 1e4 counts as one."""
    real = isinstance(given, numbers.Real) and not isinstance(given, bool)
    if not (real and least <= given <= most and math.isfinite(given) and given == int(given)):
        bounds = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
        raise ValueError(f"{name} must be a whole number {bounds}, not {given!r}")
    return int(given)


def as_flag(given: Any, name: str) -> bool:
    if not (isinstance(given, int | np.bool_) and given in (0, 1)):
        raise ValueError(f"{name} must be True or False, not {given!r}")
    return bool(given)


def place(mask: Array) -> str:
    """The first true entry of a vector or matrix, in words."""
    first = np.unravel_index(np.argmax(mask), mask.shape or (1,))
    row = row_number(first[0])
    return f"row {row}, column {first[1]}" if len(first) == 2 else f"index {row}"


def row_number(within_block: Any) -> int:
    return FIRST_ROW.get() + int(within_block)


def spell(number: float) -> str:
    return "NaN" if np.isnan(number) else "infinity" if np.isinf(number) else f"{number:g}"


def sum_by(labels: Array, values: Array | None, count: int = 0) -> Vector:
    """For each label from 0 on, and at least `count` of them, the sum of its values, or of ones."""
    return np.asarray(np.bincount(labels, values, count), np.float64)


def scatter(values: Vector, places: Indices, length: int) -> Vector:
    """A vector of zeros with `values` at `places`."""
    vector = np.zeros(length)
    vector[places] = values
    return vector
