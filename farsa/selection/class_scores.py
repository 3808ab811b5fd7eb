"""The accuracy or the log loss of many linear classifiers at once, summed over a block of rows."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.special import log_softmax

from farsa.arrays import Array, Indices, Vector
from farsa.matrices import as_matrix

LEAST_LOG = np.log(np.finfo(np.float64).eps)  # where scikit-learn's log loss clips a probability
SCORED_TOGETHER = 2**18  # rows times fits times classes, which keeps the temporaries in cache


def summed_scores(
    X: Any, codes: Indices, weights: Any, offset: Any, counts: Array, tables: Vector, log: bool
) -> tuple[Vector, float]:
    """Each fit's weighted sum over the rows that count, and the sum of the weights.

    Args:
        codes: each row's place among the classes.
        tables: fits by outputs by coefficients, the intercept last. Two classes have one output.
        log: sum the logarithm of the probability of a row's class, and not whether it is predicted.
    """
    weights = counts * (1.0 if weights is None else np.ravel(weights))
    tested, (fits, outputs, _) = np.flatnonzero(weights), tables.shape
    if not (isinstance(X, np.ndarray) or sp.issparse(X)):
        X = as_matrix(X, "X").explicit()
    X, stacked = X[tested], tables.reshape(fits * outputs, -1)
    coefficients, intercepts = np.ascontiguousarray(stacked[:, :-1].T), stacked[:, -1]
    sums, height = np.zeros(fits), max(1, SCORED_TOGETHER // len(stacked))
    for start in range(0, len(tested), height):
        rows = tested[start : start + height]
        z = (X[start : start + height] @ coefficients + intercepts).reshape(-1, fits, outputs)
        if offset is not None:
            z += np.asarray(offset)[rows].reshape(-1, 1, outputs)
        by_row = (_log_probabilities if log else _hits)(z, codes[rows, None])
        # Not BLAS, whose order of summation differs between columns and would break ties.
        sums += (weights[rows, None] * by_row).sum(axis=0)
    return sums, float(weights.sum())


def _hits(z: Vector, codes: Array) -> Array:
    """z is rows by fits by outputs."""
    return (z[..., 0] > 0 if z.shape[2] == 1 else z.argmax(axis=2)) == codes


def _log_probabilities(z: Vector, codes: Array) -> Vector:
    if z.shape[2] == 1:
        logs = -np.logaddexp(0, (1 - 2 * codes) * z[..., 0])
    else:
        logs = np.take_along_axis(log_softmax(z, axis=2), codes[..., None], axis=2)[..., 0]
    return np.maximum(logs, LEAST_LOG)
