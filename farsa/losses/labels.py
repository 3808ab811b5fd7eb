"""Class labels: numbers, booleans or strings."""

from typing import Any

import numpy as np

from farsa.arrays import Array, Vector, as_array, flatten, require_finite
from farsa.kernels import vectors


def read_two_classes(y: Any, height: int) -> tuple[Array, Vector]:
    """The two labels in order, and y as -1 for the first and 1 for the second."""
    labels = flatten(as_array(y, "y"), "y", height, f"X has {height} rows")
    if labels.dtype.kind in "biuf":  # without sorting
        found = vectors.two_values(np.ascontiguousarray(labels, np.float64))
        if found and max(-found[0], found[1]) < 2**53:
            return np.array(found[:2], labels.dtype), found[2]
    _check(labels)
    classes = _classes(labels)
    if len(classes) != 2:
        listed = ", ".join(map(repr, classes[:10].tolist())) + ", ..." * (len(classes) > 10)
        raise ValueError(f"y must hold exactly two classes, but has {len(classes)}: {listed}")
    return classes, np.where(labels == classes[1], 1.0, -1.0)


def _check(labels: Array) -> None:
    if labels.dtype.kind == "c":
        raise ValueError(f"y must hold real numbers or strings, not {labels.dtype}")
    if labels.dtype.kind == "f":
        require_finite(labels, "y")
    elif labels.dtype.kind == "O":
        for index, label in enumerate(labels):
            if not isinstance(label, str | bytes) and not _is_finite(label):
                raise ValueError(f"y has {label!r} at index {index}, which is not a label")


def _is_finite(label: Any) -> bool:
    try:
        return bool(np.isfinite(float(label)))
    except (TypeError, ValueError):
        return False


def _classes(labels: Array) -> Array:
    try:
        return np.unique(labels)
    except TypeError:
        raise ValueError("y mixes numbers and strings, which have no order") from None
