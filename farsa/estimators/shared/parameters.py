"""Checks of the estimators' parameters, with errors that use scikit-learn's names."""

import math
import numbers
from typing import Any, NamedTuple

import numpy as np
from sklearn.utils import check_array

from farsa.arrays import Vector


class Interval(NamedTuple):
    least: float
    greatest: float
    description: str


NONNEGATIVE = Interval(0.0, float(np.finfo(np.float64).max), "a finite number of at least 0")
POSITIVE = Interval(math.ulp(0), math.inf, "a number above 0")
FRACTION = Interval(0.0, 1.0, "a number from 0 to 1")
POSITIVE_FRACTION = Interval(math.ulp(0), 1.0, "a number above 0 and at most 1")


def number(value: Any, name: str, allowed: Interval = NONNEGATIVE) -> float:
    if not (isinstance(value, numbers.Real) and allowed.least <= float(value) <= allowed.greatest):
        raise ValueError(f"{name} must be {allowed.description}, not {value!r}")
    return float(value)


def grid(values: Any, name: str, allowed: Interval = NONNEGATIVE) -> Vector:
    """One number or several."""
    entries = np.ravel(np.asarray(values, object))
    if not len(entries):
        raise ValueError(f"{name} is empty")
    return np.array([number(entry, f"each of {name}", allowed) for entry in entries])


def grid_size(values: Any, name: str) -> int | None:
    """How many values an automatic grid is to have, or None if the values are given."""
    if not isinstance(values, numbers.Integral):
        return None
    if int(values) < 1:
        raise ValueError(f"{name} must be a count of at least 1 or an array, not {values!r}")
    return int(values)


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(value: Any, name: str, *allowed: str | None) -> Any:
    if not (isinstance(value, str | None) and value in allowed):
        listed = ", ".join(map(repr, allowed[:-1]))
        raise ValueError(f"{name} must be {listed} or {allowed[-1]!r}, not {value!r}")
    return value


def or_default(value: Any, default: Any) -> Any:
    """scikit-learn writes "warn" or "deprecated" for a default that it means to change."""
    return default if isinstance(value, str) and value in ("warn", "deprecated") else value


def row_weights(sample_weight: Any, height: int) -> Vector | None:
    if sample_weight is None:
        return None
    if isinstance(sample_weight, numbers.Real):
        sample_weight = np.full(height, sample_weight)
    weights = check_array(
        sample_weight, ensure_2d=False, dtype=np.float64, ensure_non_negative=True,
        input_name="sample_weight",
    )  # fmt: skip
    if weights.shape != (height,):
        raise ValueError(f"sample_weight has shape {weights.shape}, but X has {height} rows")
    if not weights.any():
        raise ValueError("sample_weight is zero in every row")
    return weights


def row_offsets(offset: Any, height: int) -> Vector | None:
    if offset is None:
        return None
    offsets = check_array(offset, ensure_2d=False, dtype=np.float64, input_name="offset")
    if len(offsets) != height:
        raise ValueError(f"offset has shape {offsets.shape}, but X has {height} rows")
    return offsets
