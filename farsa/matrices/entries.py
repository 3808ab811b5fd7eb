"""Checks that read every entry of a NumPy or SciPy matrix, and name the first that fails."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from farsa.arrays import require_finite, spell

ASYMMETRY = 1e-6  # relative to the diagonal: more than rounding in single precision explains


def require_finite_entries(entries: Any, name: str) -> None:
    if not sp.issparse(entries):
        require_finite(entries, name)
    elif not np.isfinite(entries.data).all():
        stored = entries.tocoo()
        k = np.argmin(np.isfinite(stored.data))
        value, row, column = stored.data[k], stored.row[k], stored.col[k]
        raise ValueError(f"{name} has {spell(value)} at row {row}, column {column}")


def require_symmetric(entries: Any, name: str) -> None:
    difference = entries - entries.T
    rows, columns = difference.nonzero()
    if not len(rows):
        return
    roots = np.sqrt(abs(entries.diagonal()))
    excessive = abs(difference[rows, columns]) > ASYMMETRY * roots[rows] * roots[columns]
    for k in np.flatnonzero(excessive)[:1]:
        row, column = rows[k], columns[k]
        raise ValueError(
            f"{name} must be symmetric, but has {entries[row, column]:g} at row {row}, column "
            f"{column} and {entries[column, row]:g} at row {column}, column {row}"
        )
