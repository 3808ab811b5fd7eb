"""A positive definite W within a box, from one that is not; both have a diagonal of 1.

Shrinking the entries off the diagonal, and the box with them, makes any W definite. Sweeps within
that box then raise its least eigenvalue, which leaves room to undo some of the shrinking, and so on
until none is left. If the box holds no definite W, the inverse grows instead along a direction in
which the primal objective falls for ever.
"""

import math

import numpy as np
from scipy.linalg import eigh, eigvalsh
from scipy.linalg.lapack import dpotrf

from farsa.arrays import Vector
from farsa.kernels.box_ascent import BoxAscent
from farsa.losses.inverse_covariance import SINGULAR

FIRST_EIGENVALUE = 0.1  # the least, after shrinking: the rows' lassos are then well conditioned
KEPT = 0.3  # of the least eigenvalue when the box grows, so that the sweeps start well inside
SWEEPS_A_STAGE = 2  # the first two raise the least eigenvalue most
MOST_STAGES = 60  # enough to bring the least eigenvalue down to SINGULAR twice over


class NotDefinite(Exception):
    """W is not positive definite."""


class FallingRay(Exception):
    """A positive semidefinite direction X with tr(S X) + penalty(X) <= 0, or within rounding."""

    def __init__(self, direction: Vector) -> None:
        self.direction = direction


def log_det(W: Vector, margin: float = 0.0) -> float:
    """Of W less the margin on its diagonal; minus infinity unless that is positive definite."""
    shifted = W.copy()
    np.fill_diagonal(shifted, 1 - margin)
    factor, failed = dpotrf(shifted.T, lower=True, clean=False, overwrite_a=True)
    return -math.inf if failed else 2 * float(np.log(factor.diagonal()).sum())


def make_definite(W: Vector, lower: Vector, upper: Vector, forcing: float) -> None:
    """In place. Raises `FallingRay` if the box holds no such W, or `NotDefinite` if it seems so."""
    if log_det(W, SINGULAR) > -math.inf:
        return
    if np.array_equal(lower, upper):
        _, vector = eigh(W, subset_by_index=(0, 0))
        raise FallingRay(vector * vector.T)
    coefficients, complements = np.zeros_like(W), np.ones(len(W))
    scale, least, wanted = 1.0, _least_eigenvalue(W), FIRST_EIGENVALUE
    for _ in range(MOST_STAGES):
        # Multiplying the entries off the diagonal does the same to 1 less each eigenvalue.
        grown = 1.0 if scale * (1 - wanted) >= 1 - least else scale * (1 - wanted) / (1 - least)
        box = _off_diagonal_times(lower, grown), _off_diagonal_times(upper, grown)
        np.clip(_off_diagonal_times(W, grown / scale), *box, out=W)
        if (scale := grown) == 1:
            return
        ascent = BoxAscent(W, *box, coefficients, complements, forcing)
        if any(math.isnan(ascent.sweep(1.0)) for _ in range(SWEEPS_A_STAGE)):
            break
        _look_for_a_ray(ascent, lower, upper)
        least = _least_eigenvalue(W)
        if (wanted := KEPT * least) < SINGULAR:
            break
    raise NotDefinite


def _look_for_a_ray(ascent: BoxAscent, lower: Vector, upper: Vector) -> None:
    rows, columns, entries = ascent.precision()
    X = np.zeros_like(lower)
    X[rows, columns] = X[columns, rows] = entries
    slope = float(X[X > 0] @ upper[X > 0] + X[X < 0] @ lower[X < 0])
    if slope < 0:
        shift = max(-_least_eigenvalue(X), 0) + SINGULAR * X.trace()
        if slope + shift * len(X) < 0:
            raise FallingRay(X + shift * np.eye(len(X)))


def _least_eigenvalue(W: Vector) -> float:
    return float(eigvalsh(W, subset_by_index=(0, 0))[0])


def _off_diagonal_times(matrix: Vector, factor: float) -> Vector:
    product = matrix * factor
    np.fill_diagonal(product, 1)
    return product
