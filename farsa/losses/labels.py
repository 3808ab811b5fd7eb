"""Class labels: numbers, booleans or strings."""

from typing import Any

import numpy as np

from farsa.arrays import Array, Indices, Vector, as_array, flatten, require_finite, sum_by
from farsa.kernels import vectors

MOST_CLASSES = 10_000  # more suggests a measurement, not a label


def read_two_classes(y: Any, height: int) -> tuple[Array, Vector]:
    """The two labels in order, and y as -1 for the first and 1 for the second."""
    labels = flatten(as_array(y, "y"), "y", height, f"X has {height} rows")
    if labels.dtype.kind in "biuf":  # without sorting
        found = vectors.two_values(np.ascontiguousarray(labels, np.float64))
        if found and max(-found[0], found[1]) < 2**53:
            return np.array(found[:2], labels.dtype), found[2]
    classes, codes = _encode(labels, most=2)
    return classes, 2.0 * codes - 1


def read_classes(y: Any, height: int) -> tuple[Array, Indices]:
    """The labels in order, and each row's place among them."""
    labels = flatten(as_array(y, "y"), "y", height, f"X has {height} rows")
    return _encode(labels, most=MOST_CLASSES)


def class_shares(codes: Array, weights: Vector, classes: Array) -> Vector:
    """Each class's weight. An intercept needs them all above 0."""
    shares = sum_by(codes, weights, len(classes))
    if not shares.all():
        label = classes.tolist()[np.argmin(shares)]
        raise ValueError(f"the class {label!r} has no weight, so the intercept has no best value")
    return shares


def _encode(labels: Array, most: int) -> tuple[Array, Indices]:
    _check(labels)
    try:
        classes, codes = np.unique(labels, return_inverse=True)
    except TypeError:
        raise ValueError("y mixes numbers and strings, which have no order") from None
    if not 2 <= len(classes) <= most:
        listed = ", ".join(map(repr, classes[:10].tolist())) + ", ..." * (len(classes) > 10)
        wanted = "exactly two" if most == 2 else f"2 to {most}"
        raise ValueError(f"y must hold {wanted} classes, but has {len(classes)}: {listed}")
    return classes, codes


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
