"""LIBLINEAR's model file: a few keywords, then a line of weights for each feature."""

import math
from dataclasses import dataclass

import numpy as np

from farsa.arrays import Vector, require_finite
from farsa.io.files import StrPath, write_atomically

KEYWORDS = ("solver_type", "nr_class", "label", "nr_feature", "bias")


@dataclass(frozen=True)
class LiblinearModel:
    """`w` has a row for each feature, and a last one for the bias if that is at least 0.

    For two classes it has one column, whose positive scores mean `labels[0]`; otherwise one column
    for each label. A regression model has no labels.
    """

    labels: tuple[int, ...]
    w: Vector
    bias: float = -1.0
    solver_type: str = "L1R_LR"

    @property
    def n_features(self) -> int:
        return len(self.w) - (self.bias >= 0)

    @property
    def coefficients(self) -> Vector:
        return self.w[: self.n_features]

    @property
    def intercepts(self) -> Vector:
        """One for each column of `w`."""
        return self.w[-1] * self.bias if self.bias >= 0 else np.zeros(self.w.shape[1])


def parse_liblinear(lines: list[str], path: str) -> LiblinearModel:
    rows = ((number, line.split()) for number, line in enumerate(lines, 1) if line.strip())
    header: dict[str, list[str]] = {}
    for number, (keyword, *values) in rows:
        if keyword == "w" and not values:
            break
        if keyword not in KEYWORDS or not values or keyword in header:
            raise ValueError(
                f"{path}, line {number}: {lines[number - 1][:40]!r} is not part of a LIBLINEAR "
                "classification or regression model"
            )
        header[keyword] = values
    if missing := [keyword for keyword in KEYWORDS if keyword not in (*header, "label")]:
        raise ValueError(f"{path} is not a whole LIBLINEAR model: it has no {missing[0]}")
    try:
        (classes,), (features,) = map(int, header["nr_class"]), map(int, header["nr_feature"])
        labels, (bias,) = tuple(map(int, header.get("label", []))), map(float, header["bias"])
    except ValueError as error:
        raise ValueError(f"{path} has a malformed header: {error}") from None
    if classes != (len(labels) or 2) or len(set(labels)) < len(labels):
        raise ValueError(f"{path} has nr_class {classes}, but the labels {list(labels)}")
    if features < 0 or not math.isfinite(bias):
        raise ValueError(f"{path} has nr_feature {features} and bias {bias}")
    solver_type = header["solver_type"][0]
    width = _width(labels, solver_type)
    weights = [_read_row(fields, width, f"{path}, line {number}") for number, fields in rows]
    if len(weights) != features + (bias >= 0):
        raise ValueError(
            f"{path} has {len(weights)} lines of weights, but its header promises "
            f"{features + (bias >= 0)}"
        )
    return LiblinearModel(labels, np.array(weights).reshape(-1, width), bias, solver_type)


def write_liblinear(path: StrPath, model: LiblinearModel) -> None:
    """Write a file that `liblinear-predict` reads. Only a whole file replaces another."""
    width = _width(model.labels, model.solver_type)
    w = np.asarray(model.w, np.float64)
    w = w[:, None] if w.ndim == 1 else w
    if w.ndim != 2 or w.shape[1] != width:
        raise ValueError(f"w must be features by {width} for these labels, not {w.shape}")
    require_finite(w, "w")
    for label in model.labels:
        if isinstance(label, str) or not abs(label) < 2**31 or label != int(label):
            raise ValueError(f"LIBLINEAR's labels are 32-bit whole numbers, unlike {label!r}")
    lines = [f"solver_type {model.solver_type}", f"nr_class {len(model.labels) or 2}"]
    if len(model.labels):
        lines.append("label " + " ".join(str(int(label)) for label in model.labels))
    lines += [f"nr_feature {model.n_features}", f"bias {model.bias:.17g}", "w"]
    lines += ["".join(f"{weight:.17g} " for weight in row) for row in (w + 0.0).tolist()]
    with write_atomically(path) as file:
        file.write("\n".join([*lines, ""]).encode())


def _width(labels: tuple[int, ...], solver_type: str) -> int:
    return 1 if len(labels) in (0, 2) and solver_type != "MCSVM_CS" else len(labels)


def _read_row(fields: list[str], width: int, where: str) -> list[float]:
    try:
        row = [float(field) for field in fields]
    except ValueError:
        row = []
    if len(row) != width or not all(map(math.isfinite, row)):
        raise ValueError(f"{where}: expected {width} finite weights, not {' '.join(fields)[:40]!r}")
    return row
