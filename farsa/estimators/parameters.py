"""From scikit-learn's parameters to farsa's, with errors that use scikit-learn's names."""

import math
import numbers
from typing import Any

import numpy as np
from sklearn.utils import check_array

from farsa import L1
from farsa.arrays import Vector

TOL = 1e-10  # of the objective; the coefficients' error goes as its square root
MAX_ITER = 1000
LARGEST = np.finfo(np.float64).max

# Each kind of number: its least and greatest value, and how an error describes it.
NONNEGATIVE = (0.0, LARGEST, "a finite number of at least 0")
POSITIVE = (math.ulp(0), math.inf, "a number above 0")
SHARE = (0.0, 1.0, "a number from 0 to 1")
POSITIVE_SHARE = (math.ulp(0), 1.0, "a number above 0 and at most 1")


def number(value: Any, name: str, kind: tuple[float, float, str] = NONNEGATIVE) -> float:
    least, greatest, description = kind
    if not (isinstance(value, numbers.Real) and least <= float(value) <= greatest):
        raise ValueError(f"{name} must be {description}, not {value!r}")
    return float(value)


def grid(values: Any, name: str, kind: tuple[float, float, str] = NONNEGATIVE) -> Vector:
    """One number or several."""
    entries = np.ravel(np.asarray(values, object))
    if not len(entries):
        raise ValueError(f"{name} is empty")
    return np.array([number(entry, f"each of {name}", kind) for entry in entries])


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


def row_weights(sample_weight: Any, height: int) -> Vector:
    if sample_weight is None or isinstance(sample_weight, numbers.Real):
        sample_weight = np.full(height, 1.0 if sample_weight is None else sample_weight)
    weights = check_array(
        sample_weight, ensure_2d=False, dtype=np.float64, ensure_non_negative=True,
        input_name="sample_weight",
    )  # fmt: skip
    if weights.shape != (height,):
        raise ValueError(f"sample_weight has shape {weights.shape}, but X has {height} rows")
    if not weights.any():
        raise ValueError("sample_weight is zero in every row")
    return weights


def elastic_net(lam: float, l1_ratio: Any, positive: bool = False) -> L1:
    share = number(l1_ratio, "l1_ratio", SHARE)
    return L1(lam * share, l2=lam * (1 - share), positive=positive)


def solve_settings(estimator: Any) -> dict[str, Any]:
    jobs = getattr(estimator, "n_jobs", None)
    if not (jobs is None or (isinstance(jobs, numbers.Integral) and jobs != 0)):
        raise ValueError(f"n_jobs must be None or a whole number other than 0, not {jobs!r}")
    threads = None if jobs is None or int(jobs) < 0 else jobs
    return {"tol": estimator.tol, "max_iter": estimator.max_iter, "threads": threads}
