"""A wide X in a basis of its rows' span: X = R Q', where R is square and Q'Q = I.

Under a ridge that is the same for all features, the best coefficients lie in that span. So w = Q v,
where v is the fit to R, which has as many variables as X has rows. Q holds the principal axes,
so that R's centred columns are orthogonal and the diagonal is a good guess at a Hessian.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import qr

from farsa.arrays import Vector
from farsa.kernels import threads

LEAST_SAVING = 2  # X's stored entries over R's
MOST_ENTRIES = 1 << 25  # of Q, which is dense: 256 MiB
NOISE = 1e-13  # of the largest coordinate: a few hundred rounding errors
QR_SPEED = 16  # multiplications of the factorisation, in the time that a product takes for an entry


class RowSpace(NamedTuple):
    coordinates: Vector  # R
    basis: Vector  # Q


def row_space(X: Any, products: float) -> RowSpace | None:
    """For an array or a sparse matrix, if that is faster for about so many products with X."""
    height, width = X.shape
    entries = X.nnz if sp.issparse(X) else X.size
    if entries < LEAST_SAVING * height**2 or height * width > MOST_ENTRIES:
        return None
    if 3 * width * height**2 > QR_SPEED * products * entries:
        return None
    with threads.limit(None):  # BLAS on one thread, for the same bits on any number of cores
        columns = np.array((X.toarray() if sp.issparse(X) else X).T, np.float64, order="F")
        basis, triangle = qr(columns, overwrite_a=True, mode="economic", check_finite=False)
        centred = triangle - triangle.mean(axis=1, keepdims=True)
        axes = np.linalg.eigh(centred @ centred.T)[1]
        coordinates, basis = triangle.T @ axes, basis @ axes
    # Some axis is constant but for rounding errors, which a weak ridge would let the fit use.
    noise, means = NOISE * abs(coordinates).max(), coordinates.mean(axis=0)
    is_constant = np.ptp(coordinates, axis=0) <= noise
    coordinates[:, is_constant] = np.where(abs(means) > noise, means, 0.0)[is_constant]
    return RowSpace(coordinates, basis)
