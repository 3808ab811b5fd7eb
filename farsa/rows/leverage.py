"""The rows that a sampled H must not miss: those of high leverage, which alone carry a direction.

Exact leverages cost as much as H. A small pilot sample gives a rough H, and one product of X with
a random vector, whitened by that, estimates them all. A row that reaches where the pilot has no
curvature comes out enormous, almost whatever the random vector is.
"""

import math

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from farsa.arrays import Vector
from farsa.matrices import Matrix

PILOT_ROWS_PER_VARIABLE = 2
LEAST_PILOT = 200  # rows
RIDGE = 1e-10  # of the pilot's diagonal: above its rounding, and far below one row's part
UNSEEN = 1e-200  # the diagonal for a column that is 0 throughout the pilot
LEAST_PIVOT = 1e-4  # of its diagonal; below it, the columns may depend on each other in most rows
MOST_UNEVEN = 4.0  # largest over smallest fraction of a column's squares that the pilot sees


def probe(matrix: Matrix, weights: Vector, scales: Vector) -> Vector | None:
    """For each row, a number whose square times its fraction of the weights is about its leverage.

    None saves the product where the pilot has missed nothing, to judge by its pivots and by the
    columns' true `scales`.
    """
    height, width = matrix.shape
    random = np.random.default_rng(0)
    rows = np.unique(
        random.integers(height, size=max(PILOT_ROWS_PER_VARIABLE * width, LEAST_PILOT))
    )
    pilot_weight = float(weights[rows].sum()) or 1.0
    pilot = matrix.dense_rows(rows) * np.sqrt(weights[rows] / pilot_weight)[:, None]
    gram = pilot.T @ pilot
    np.fill_diagonal(gram, np.maximum((1 + RIDGE) * gram.diagonal(), UNSEEN))
    diagonal = gram.diagonal().copy()
    factor = cholesky(gram.T, overwrite_a=True, check_finite=False)
    seen = diagonal / scales
    is_full_rank = (factor.diagonal() ** 2 > LEAST_PIVOT * diagonal).all()
    if is_full_rank and diagonal.min() > UNSEEN and seen.max() < MOST_UNEVEN * seen.min():
        return None
    image = matrix.times(
        solve_triangular(factor, random.standard_normal(width), check_finite=False)
    )
    # A row of the pilot is measured against itself, so its leverage there is what counts.
    image[rows] *= math.sqrt(weights.sum() / pilot_weight)
    return image
