"""Checks that read every entry of a NumPy or SciPy matrix, and name the first that fails."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from farsa.arrays import require_finite, spell

ASYMMETRY = 1e-6  # relative to the diagonal: more than rounding in single precision explains
BAND = 64  # rows of a dense matrix that are compared at once, so that it is not copied


def require_finite_entries(entries: Any, name: str) -> None:
    if not sp.issparse(entries):
        require_finite(entries, name)
    elif not np.isfinite(entries.data).all():
        stored = entries.tocoo()
        k = np.argmin(np.isfinite(stored.data))
        value, row, column = stored.data[k], stored.row[k], stored.col[k]
        raise ValueError(f"{name} has {spell(value)} at row {row}, column {column}")


def require_symmetric(entries: Any, name: str) -> None:
    roots, size = np.sqrt(abs(entries.diagonal())), entries.shape[0]
    band = size if sp.issparse(entries) else BAND
    for top in range(0, size, band):
        # The first entry that fails is right of the diagonal.
        difference = entries[top : top + band, top:] - entries[top:, top : top + band].T
        rows, columns = difference.nonzero()
        if not len(rows):
            continue
        sizes, rows, columns = abs(difference[rows, columns]), top + rows, top + columns
        if not (excessive := sizes > ASYMMETRY * roots[rows] * roots[columns]).any():
            continue
        row, column = rows[excessive.argmax()], columns[excessive.argmax()]
        raise ValueError(
            f"{name} must be symmetric, but has {entries[row, column]:g} at row {row}, column "
            f"{column} and {entries[column, row]:g} at row {column}, column {row}"
        )
