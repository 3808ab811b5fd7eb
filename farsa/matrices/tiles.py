"""A sparse matrix by columns, within tiles of rows."""

from typing import NamedTuple

import numpy as np

from farsa.arrays import Array, Indices, Vector
from farsa.kernels.sparse import SparseRows

CACHED_ROWS = 4096  # whose slopes stay in the first-level cache
LEAST_LENGTH = 8  # entries of an average column in a tile; those in use are mostly longer


class Tiles(NamedTuple):
    arrays: list[tuple[Array, Array, Vector | None]]  # each one's starts, rows and values
    height: int
    tile_height: int
    costs: Vector  # nanoseconds of a product with each column


def tile(matrix: SparseRows, rows: Indices) -> Tiles:
    """Of these rows, with an empty last column. A power of two of tiles suits most teams."""
    entries = len(matrix.indices) * len(rows) / matrix.height
    most = max(min(len(rows) / CACHED_ROWS, entries / matrix.width / LEAST_LENGTH), 1)
    height = -(-len(rows) // (1 << int(most).bit_length() - 1))
    arrays, costs = [], np.zeros(matrix.width + 1)
    for first in range(0, len(rows), height):
        columns = matrix.transpose(rows[first : first + height])
        values = None if columns.values is None else np.asarray(columns.values, np.float64)
        arrays.append((np.append(columns.starts, columns.starts[-1]), columns.indices, values))
        costs += 0.7 * np.diff(arrays[-1][0]) + 8
    return Tiles(arrays, len(rows), height, costs)
