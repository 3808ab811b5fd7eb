"""What `cvglmnet` measures on held-out rows."""

import warnings
from typing import Any

import numpy as np

from farsa import metrics
from farsa.arrays import Array, Vector
from matlab_compat.arguments import match, or_default
from matlab_compat.glmnet_matlab.families import CLASSIFIERS, Data, response

LEAST_PROBABILITY = 1e-5  # so that one confident mistake cannot outweigh all the other rows
LEAST_AUC_ROWS = 10  # in a fold
NAMES = {
    "mse": "Mean-Squared Error",
    "mae": "Mean Absolute Error",
    "class": "Misclassification Error",
    "auc": "AUC",
}
DEVIANCE_NAMES = {
    "binomial": "Binomial Deviance",
    "multinomial": "Multinomial Deviance",
    "poisson": "Poisson Deviance",
    "cox": "Partial Likelihood Deviance",
}


def read_measure(given: Any, family: str, rows_a_fold: float) -> tuple[str, str]:
    """The measure, and its name for a reader. One that does not apply gives way to the deviance."""
    known = ["deviance", *NAMES]
    measure = match(or_default(given, "default"), [*known, "default"], "a type of cvglmnet")
    served = known[: {"cox": 1, "multinomial": 4, "binomial": 5}.get(family, 3)]
    if measure not in [*served, "default"]:
        message = f"the type {measure} does not apply to {family}, so the default is used"
        warnings.warn(message, stacklevel=3)
    elif measure == "auc" and rows_a_fold < LEAST_AUC_ROWS:
        message = f"auc needs {LEAST_AUC_ROWS} rows a fold, so the deviance is used"
        warnings.warn(message, stacklevel=3)
    elif measure in NAMES:
        return measure, NAMES[measure]
    return "deviance", DEVIANCE_NAMES.get(family, NAMES["mse"])


def row_errors(data: Data, measure: str, z: Array) -> Array:
    """Rows by lambdas. With classes or several responses, errors are summed over them."""
    if measure == "deviance":
        return data.row_deviances(z, LEAST_PROBABILITY)
    if measure == "class":
        chosen = (z > 0).astype(int) if z.ndim == 2 else z.argmax(axis=1)
        return 1 - np.take_along_axis(data.y, chosen, axis=1)
    means = response(data.family, z)
    if data.family in CLASSIFIERS and means.ndim == 2:
        means = np.stack([1 - means, means], axis=1)
    errors = abs(data.y[..., None] - means) ** (2 if measure == "mse" else 1)
    return errors if errors.ndim == 2 else errors.sum(axis=1)


def auc(counts: Array, z: Array) -> Vector:
    """The chance that a success outscores a failure, ties counting half; NaN without both.

    `counts` has the weight of each row's failures and of its successes.
    """
    if not counts.any(axis=0).all():
        return np.full(z.shape[1], np.nan)
    rows, classes = np.nonzero(counts)
    return np.array([metrics.auc(classes, each, 1, counts[rows, classes]) for each in z[rows].T])


def partial_deviance(data: Data, test: Array, z: Array, is_grouped: bool) -> Vector:
    """Cox's deviance of a fold, from z for all rows. The grouped form is that of all rows less that
    of the training rows, which needs no risk sets within the fold.
    """

    def among(rows: Array) -> Vector:  # as in glmnet for R, their weights have a mean of 1
        part = data.weighted(rows)
        return part.deviance(z) * np.count_nonzero(rows) / part.weights.sum()

    return among(np.ones_like(test)) - among(~test) if is_grouped else among(test)
