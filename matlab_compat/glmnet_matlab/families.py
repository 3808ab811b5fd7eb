"""glmnet's six families: how each takes y, its loss in farsa, and its deviance."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import expit, log_softmax, softmax, xlogy

import farsa
from farsa.arrays import Array, Vector, as_array, as_vector, place, require_finite
from matlab_compat.data import is_finite_row, read_labels, read_matrix, read_numbers, read_weights

# With the name that each has in a fit's field `class`. A prefix means the first that it begins.
FAMILIES = {
    "gaussian": "elnet",
    "binomial": "lognet",
    "poisson": "fishnet",
    "multinomial": "multnet",
    "cox": "coxnet",
    "mgaussian": "mrelnet",
}
CLASSIFIERS = ("binomial", "multinomial")
LEAST_SQUARES = ("gaussian", "mgaussian")


@dataclass(frozen=True)
class Data:
    """y is a vector; or has a column for each class (as fractions) or response; or for `cox`, the
    columns time and status. A linear predictor z is rows by lambdas, or rows by K by lambdas.
    """

    family: str
    X: Any
    y: Array
    weights: Vector  # times each row's total, if y held counts
    offset: Array | None
    labels: Array | None

    def on_rows(self, rows: Array) -> "Data":
        offset = None if self.offset is None else self.offset[rows]
        return Data(
            self.family, self.X[rows], self.y[rows], self.weights[rows], offset, self.labels
        )

    def weighted(self, rows: Array) -> "Data":
        """With no weight outside a mask, so that X need not be copied."""
        return replace(self, weights=self.weights * rows)

    def loss(self, intercept: bool, standardize: bool) -> Any:
        """The weighted mean of half the deviance, but for a constant."""
        X, y, weights, offset = self.X, self.y, self.weights / self.weights.sum(), self.offset
        if self.family == "cox":
            return farsa.Cox(X, y[:, 0], y[:, 1], ties="breslow", weights=weights, offset=offset)
        if self.labels is not None:  # a row for each class of which a row has any count
            if not (totals := weights @ y).all():
                label = self.labels.tolist()[totals.argmin()]
                raise ValueError(f"y has no row of the class {label!r} with any weight")
            rows, classes = np.nonzero(y)
            weights, y = weights[rows] * y[rows, classes], classes
            if not np.array_equal(rows, np.arange(X.shape[0])):
                X, offset = X[rows], None if offset is None else offset[rows]
        loss: Any = {
            "binomial": farsa.Logistic,
            "multinomial": farsa.Multinomial,
            "poisson": farsa.Poisson,
        }.get(self.family, farsa.LeastSquares)
        return loss(
            X, y, weights=weights, offset=offset, intercept=intercept, standardize=standardize
        )

    def deviance(self, z: Array) -> Vector:
        """The weighted sum over the rows, for each lambda. z includes any offset."""
        if self.family == "cox":
            return _breslow_deviance(self.y[:, 0], self.y[:, 1], self.weights, z)
        return self.weights @ self.row_deviances(z)

    def row_deviances(self, z: Array, least_probability: float = 0.0) -> Array:
        y = self.y[..., None]
        if self.family == "poisson":
            return 2 * (xlogy(y, y) - y * z - y + np.exp(z))
        if self.family in LEAST_SQUARES:
            return ((y - z) ** 2).reshape(len(y), -1, z.shape[-1]).sum(axis=1)
        if self.family == "binomial":
            logs = np.minimum(np.stack([-z, z], axis=1), 0) - np.log1p(np.exp(-abs(z)))[:, None]
        else:
            logs = log_softmax(z, axis=1)
        if least_probability:
            logs = np.clip(logs, np.log(least_probability), np.log1p(-least_probability))
        return 2 * (xlogy(y, y) - y * logs).sum(axis=1)


def response(family: str, z: Array) -> Array:
    """The fitted mean; for `binomial` of the second class, and for `cox` the relative risk."""
    if family in LEAST_SQUARES:
        return z
    if family == "multinomial":
        return softmax(z, axis=1)
    return expit(z) if family == "binomial" else np.exp(z)


def _breslow_deviance(time: Vector, status: Vector, weights: Vector, z: Array) -> Vector:
    latest_first = np.flatnonzero(weights)[np.argsort(-time[weights > 0], kind="stable")]
    time, weights, z = time[latest_first], weights[latest_first], z[latest_first]
    events = weights * status[latest_first]
    starts = np.flatnonzero(np.diff(time, prepend=np.inf))  # of the runs of equal times
    ends = np.append(starts[1:], len(time)) - 1
    log_risks = np.logaddexp.accumulate(z + np.log(weights)[:, None])[ends]
    deaths = np.add.reduceat(events, starts)
    return 2 * (deaths @ log_risks - events @ z - xlogy(deaths, deaths).sum())


def read_family(given: Any) -> str:
    for family in FAMILIES:
        if isinstance(given, str) and family.startswith(given.lower()):
            return family
    raise ValueError(f"{given!r:.40} is not a family of glmnet; use {' or '.join(FAMILIES)}")


def read_data(family: str, x: Any, y: Any, weights: Any, offset: Any) -> Data:
    """glmnet takes no missing values."""
    X, labels = read_matrix(x, "x"), None
    if not (finite := is_finite_row(X)).all():
        raise ValueError(f"x has a NaN or an infinity in row {finite.argmin()}")
    height = X.shape[0]
    weights = read_weights(weights, "weights", height)
    if family in CLASSIFIERS:
        counts, labels = _read_counts(y, height)
        if len(labels) < 2 or (family == "binomial" and len(labels) > 2):
            remedy = "; use the family multinomial" * (len(labels) > 2)
            raise ValueError(f"a {family} y cannot have {len(labels)} classes{remedy}")
        totals = counts.sum(axis=1)
        y, weights = counts / np.where(totals > 0, totals, 1)[:, None], weights * totals
    elif family in ("gaussian", "poisson"):
        y = as_vector(y, "y", height, f"x has {height} rows")
    else:
        y = _read_columns(y, height)
    if family == "cox":
        _check_survival(y)
    if family == "mgaussian" and y.shape[1] < 2:
        raise ValueError("an mgaussian y needs several columns; for one, use the family gaussian")
    if not weights.any():
        raise ValueError("no row has any weight")
    columns = y.shape[1] if family in ("multinomial", "mgaussian") else None
    return Data(family, X, y, weights, read_offset(offset, height, columns), labels)


def read_offset(given: Any, height: int, columns: int | None) -> Array | None:
    if given is None:
        return None
    if columns is None:
        return as_vector(given, "offset", height, f"there are {height} rows")
    offset = _read_columns(np.reshape(given, (1, -1)) if height == 1 else given, height, "offset")
    if offset.shape[1] != columns:
        raise ValueError(f"offset has {offset.shape[1]} columns, but the model has {columns}")
    return offset


def _read_columns(given: Any, height: int, name: str = "y") -> Array:
    table = read_numbers(given, name)
    if table.ndim not in (1, 2) or len(table) != height:
        raise ValueError(f"{name} has shape {table.shape}, but there are {height} rows")
    require_finite(table, name)
    return table.reshape(height, -1)


def _read_counts(y: Any, height: int) -> tuple[Array, Array]:
    """Rows by classes, and the labels: from a column of labels, or from such counts."""
    shape = as_array(y, "y").shape
    if len(shape) == 2 and min(shape) > 1:
        counts = _read_columns(y, height)
        if (counts < 0).any():
            raise ValueError(f"y has a negative count at {place(counts < 0)}")
        return counts, np.arange(1.0, shape[1] + 1)
    labels, codes = read_labels(y, "y", height)
    if (codes < 0).any():
        raise ValueError(f"y has a missing label at {place(codes < 0)}")
    used, codes = np.unique(codes, return_inverse=True)
    return (codes[:, None] == np.arange(len(used))).astype(float), labels[used]


def _check_survival(y: Array) -> None:
    if y.shape[1] != 2:
        raise ValueError(f"a cox y needs the columns time and status, but has {y.shape[1]}")
    if (wrong := (y[:, 0] <= 0) | ~np.isin(y[:, 1], (0, 1))).any():
        raise ValueError(
            f"a cox y needs a positive time and a status of 0 or 1, unlike {place(wrong)}"
        )
