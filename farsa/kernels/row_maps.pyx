"""What a pass does to each row between the products X v and X'u."""

from cython.parallel cimport prange

from farsa.kernels.blocks cimport MOST_BLOCKS, TILE, block_start, count_blocks, team


cdef class RowMap:
    """Turns z = X v into u, row by row, and sums a value on the way.

    `curvatures` weights the squares of X, where a pass is asked for them.
    """

    cdef double apply(self, Py_ssize_t first, Py_ssize_t count, double* z) noexcept nogil:
        """Overwrite z, which holds rows first to first + count, with u."""
        return 0

    def map(self, double[::1] z):
        """Overwrite the whole of z with u, and return the value."""
        cdef Py_ssize_t rows = z.shape[0], blocks = count_blocks(8. * rows, 0), block, first, stop
        cdef double[MOST_BLOCKS] values
        cdef int threads = team(blocks)
        for block in prange(blocks, nogil=True, num_threads=threads):
            first, stop = block_start(block, blocks, rows), block_start(block + 1, blocks, rows)
            values[block] = 0
            while first < stop:
                values[block] += self.apply(first, min(<Py_ssize_t>TILE, stop - first), &z[first])
                first = first + TILE
        cdef double value = 0
        for block in range(blocks):
            value += values[block]
        return value


cdef void set_curvatures(RowMap row_map, array):
    cdef const double[::1] view = array
    row_map.curvatures, row_map.curvature = array, <double*>&view[0]


cdef class Given(RowMap):
    """u is given, whatever z is."""

    cdef const double[::1] u

    def __init__(self, u, curvatures=None):
        self.u = u
        set_curvatures(self, u if curvatures is None else curvatures)

    cdef double apply(self, Py_ssize_t first, Py_ssize_t count, double* z) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(count):
            z[i] = self.u[first + i]
        return 0


cdef class Weighted(RowMap):
    """u = weights * z."""

    def __init__(self, weights):
        set_curvatures(self, weights)

    cdef double apply(self, Py_ssize_t first, Py_ssize_t count, double* z) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(count):
            z[i] *= self.curvature[first + i]
        return 0
