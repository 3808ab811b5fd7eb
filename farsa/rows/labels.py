"""Class labels: numbers, booleans or strings."""

from typing import Any, NoReturn

import numpy as np

from farsa.arrays import Array, Indices, Vector, as_array, flatten, require_finite, row_number
from farsa.kernels import vectors

MOST_CLASSES = 10_000  # more suggests a measurement, not a label


def read_signs(y: Any, height: int) -> tuple[Array, Vector]:
    """At most two labels in order, and y as -1 for the first and 1 for the second."""
    labels = flatten(as_array(y, "y"), "y", height, f"X has {height} rows")
    if labels.dtype.kind in "biuf":  # without sorting
        found = vectors.two_values(np.ascontiguousarray(labels, np.float64))
        if found and max(-found[0], found[1]) < 2**53:
            return np.array(found[:2], labels.dtype), found[2]
    classes, codes = read_codes(labels, height, most=2)
    return classes, 2.0 * codes - 1


def read_codes(y: Any, height: int, most: int) -> tuple[Array, Indices]:
    """The labels in order, and each row's place among them."""
    labels = flatten(as_array(y, "y"), "y", height, f"X has {height} rows")
    _check(labels)
    classes, codes = _unique(labels)
    if len(classes) > most:
        _refuse_count(classes, most)
    return classes, codes


def merge_classes(found: list[Array], most: int) -> Array:
    """From the labels in each block of rows."""
    classes = found[0] if len(found) == 1 else _unique(np.concatenate(found))[0]
    if not 2 <= len(classes) <= most:
        _refuse_count(classes, most)
    return classes


def require_weight(weights: Vector, classes: Array) -> None:
    """An intercept needs some in each class."""
    if not weights.all():
        label = classes.tolist()[np.argmin(weights)]
        raise ValueError(f"the class {label!r} has no weight, so the intercept has no best value")


def _unique(labels: Array) -> tuple[Array, Indices]:
    try:
        return np.unique(labels, return_inverse=True)
    except TypeError:
        raise ValueError("y mixes numbers and strings, which have no order") from None


def _refuse_count(classes: Array, most: int) -> NoReturn:
    listed = ", ".join(map(repr, classes[:10].tolist())) + ", ..." * (len(classes) > 10)
    wanted = "exactly two" if most == 2 else f"2 to {most}"
    raise ValueError(f"y must hold {wanted} classes, but has {len(classes)}: {listed}")


def _check(labels: Array) -> None:
    if labels.dtype.kind == "c":
        raise ValueError(f"y must hold real numbers or strings, not {labels.dtype}")
    if labels.dtype.kind == "f":
        require_finite(labels, "y")
    elif labels.dtype.kind == "O":
        for index, label in enumerate(labels):
            if not isinstance(label, str | bytes) and not _is_finite(label):
                row = row_number(index)
                raise ValueError(f"y has {label!r} at index {row}, which is not a label")


def _is_finite(label: Any) -> bool:
    try:
        return bool(np.isfinite(float(label)))
    except (TypeError, ValueError):
        return False
