"""X by columns, cut into tiles of rows, for products with any few of its columns."""

from libc.stdint cimport int32_t

import numpy as np


cdef class Packed:
    """Column j stands for (X[:, j] - centres[j]) * factors[j]. One more follows, of ones.

    A storage implements the loops below. Their vectors begin at the tile's first row.
    `costs` has the nanoseconds of a product with each column.
    """

    def __init__(self, Py_ssize_t height, Py_ssize_t tile_height, centres, factors):
        self.height, self.width, self.tile_height = height, len(centres) + 1, tile_height
        self.tiles = (height + tile_height - 1) // tile_height
        # The ones are a column of zeros less -1.
        self.centres, self.factors = np.append(centres, -1.0), np.append(factors, 1.0)

    def pack(self, _columns):
        """Make these columns ready for the loops."""

    cdef Py_ssize_t rows_in(self, Py_ssize_t tile) noexcept nogil:
        return min(self.tile_height, self.height - tile * self.tile_height)

    cdef void times(self, Picked picked, const double* x, double* z) noexcept nogil:
        """z = X x."""

    cdef void times_panel(self, Picked picked, const double* table, double* panel) noexcept nogil:
        """`times` for PANEL vectors, whose entries are interleaved in the table and the panel."""

    cdef void add_dots(self, Picked picked, const double* u, double* out,
                       bint squared) noexcept nogil:
        """out += X'u, or with the squares of the entries."""

    cdef void add_panel(self, Picked picked, const double* panel, double* out,
                        const Py_ssize_t* places, Py_ssize_t pitch) noexcept nogil:
        """Add the i-th column's PANEL products to row places[i] of out."""

    cdef void write_panel(self, Picked picked, const double* row_factors,
                          double* panel) noexcept nogil:
        """Up to PANEL columns, interleaved and times the factors. The rest is merely finite."""

    cdef void expand(self, Py_ssize_t tile, Py_ssize_t column, double* out) noexcept nogil:
        """Write out every entry of a column."""

    cdef Py_ssize_t copy_nonzeros(self, Py_ssize_t column, int32_t* rows,
                                  double* values) noexcept nogil:
        """Of a sparse column on all tiles, scaled but not centred. Return their number."""
