"""Checks on the arguments that the losses with data share."""

from typing import Any

import numpy as np

from farsa.arrays import Vector, as_vector, spell
from farsa.losses.base import SaveHessian
from farsa.matrices import Matrix

SCALE_LIMIT = 1e130  # beyond it, or its inverse, squares and their products leave the doubles
SCALE_RULE = "since its scale must be between 1e-130 and 1e130"


def read_save_hessian(given: Any) -> SaveHessian:
    if isinstance(given, bool | np.bool_):
        return bool(given)
    if not (isinstance(given, str) and given in ("auto", "thesis")):
        raise ValueError(f"save_hessian must be 'auto', 'thesis', True or False, not {given!r}")
    return "auto" if given == "auto" else "thesis"


def read_weights(given: Any, height: int) -> Vector:
    weights = as_vector(given, "weights", height, f"X has {height} rows")
    require_nonnegative(weights, "weights")
    if not weights.any():
        raise ValueError("weights are all zero; at least one must be positive")
    if not 1 / SCALE_LIMIT < weights.max() < SCALE_LIMIT:
        raise ValueError(f"weights reaches {weights.max():g}: rescale it, {SCALE_RULE}")
    return weights


def require_nonnegative(vector: Vector, name: str) -> None:
    if vector.min() < 0:
        index = np.argmax(vector < 0)
        raise ValueError(f"{name} must not be negative, but has {vector[index]:g} at index {index}")


def check_columns(matrix: Matrix, squares: Vector, sums: Vector) -> None:
    """Name the entry that spoils weighted sums of a column's squares and of its entries."""
    usable = squares < SCALE_LIMIT**2
    if squares.min() < SCALE_LIMIT**-2:
        usable &= (squares > SCALE_LIMIT**-2) | (sums == 0)
    if usable.all():
        return
    index = np.argmin(usable) % matrix.shape[1]
    column = matrix.dense_columns(np.array([index]))[:, 0]
    row = np.argmax(np.where(np.isnan(column), np.inf, abs(column)))
    message = f"X has {spell(column[row])} at row {row}, column {index}"
    if np.isfinite(column[row]):
        message += f": rescale that column, {SCALE_RULE}"
    raise ValueError(message)
