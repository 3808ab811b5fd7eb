"""Checks on the arguments that all losses with rows have."""

from typing import Any, NamedTuple, NoReturn

import numpy as np

from farsa.arrays import Vector, place, row_number, spell
from farsa.terms.loss import SaveHessian

SCALE_LIMIT = 1e130  # beyond it, or its inverse, squares and their products leave the doubles
SCALE_RULE = "since its scale must be between 1e-130 and 1e130"


class Extreme(NamedTuple):
    """A vector's first NaN, or else its largest entry."""

    size: float
    value: float
    row: int


def read_save_hessian(given: Any) -> SaveHessian:
    if isinstance(given, bool | np.bool_):
        return bool(given)
    if not (isinstance(given, str) and given in ("auto", "thesis")):
        raise ValueError(f"save_hessian must be 'auto', 'thesis', True or False, not {given!r}")
    return "auto" if given == "auto" else "thesis"


def check_weights(largest: float) -> None:
    if not largest:
        raise ValueError("weights are all zero; at least one must be positive")
    if not 1 / SCALE_LIMIT < largest < SCALE_LIMIT:
        raise ValueError(f"weights reaches {largest:g}: rescale it, {SCALE_RULE}")


def require_nonnegative(vector: Vector, name: str) -> None:
    if vector.min() < 0:
        value = vector[np.argmax(vector < 0)]
        raise ValueError(f"{name} must not be negative, but has {value:g} at {place(vector < 0)}")


def unusable_column(squares: Vector, sums: Vector) -> int | None:
    """From weighted sums of the columns' squares and of their entries, the first unusable one."""
    usable = squares < SCALE_LIMIT**2
    if squares.min() < SCALE_LIMIT**-2:
        usable &= (squares > SCALE_LIMIT**-2) | (sums == 0)
    return None if usable.all() else int(np.argmin(usable))


def extreme(vector: Vector) -> Extreme:
    sizes = np.where(np.isnan(vector), np.inf, abs(vector))
    row = int(np.argmax(sizes))
    return Extreme(sizes[row], vector[row], row_number(row))


def refuse_entry(name: str, extremes: list[Extreme], column: int | None = None) -> NoReturn:
    _, value, row = max(extremes, key=lambda entry: entry.size)
    if column is None:
        verb, where, what = "reaches" if np.isfinite(value) else "has", f"index {row}", "it"
    else:
        verb, where, what = "has", f"row {row}, column {column}", "that column"
    advice = f": rescale {what}, {SCALE_RULE}" if np.isfinite(value) else ""
    raise ValueError(f"{name} {verb} {spell(value)} at {where}{advice}")
