"""Threaded passes over any matrix that can be read a tile of rows at a time."""

from cpython.time cimport monotonic
from cython.parallel cimport prange, threadid
from libc.stdint cimport int32_t
from libc.string cimport memset

import numpy as np

from farsa.kernels.blocks cimport MOST_BLOCKS, TILE, block_start, count_blocks, policy, team
from farsa.kernels.row_maps cimport RowMap
from farsa.kernels.simd cimport add_multiple


cdef class Rows:
    """A storage implements the loops below, most of them on rows first to first + count.

    With `squared`, the entries of X count as their squares.
    """

    cdef void times(self, Py_ssize_t first, Py_ssize_t count, const double* v, double* z,
                    bint squared) noexcept nogil:
        """z = X v."""

    cdef void add_transposed(self, Py_ssize_t first, Py_ssize_t count, const double* u,
                             double* out, bint squared) noexcept nogil:
        """out += X'u."""

    cdef void add_gram(self, Py_ssize_t first, Py_ssize_t count, const double* weights,
                       double* out, double* scratch) noexcept nogil:
        """Add X' diag(weights) X to the lower triangle of out. Scratch holds a dense tile."""

    cdef void copy_columns(self, const Py_ssize_t* rows, const double* factors, Py_ssize_t count,
                           double* out) noexcept nogil:
        """Write up to DEPTH rows, a multiple of 8, times their factors as columns PITCH apart."""

    cdef void expect_rows(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        """A hint that these rows will soon be read."""

    cdef Py_ssize_t entries(self, Py_ssize_t row, int32_t* columns, double* values) noexcept nogil:
        """Write out the nonzeros of one row, and return their number."""

    cdef Py_ssize_t blocks(self, double least_work) noexcept nogil:
        cdef double row_work = self.work / max(self.height, 1)
        return count_blocks(self.work, max(least_work, self.least_rows * row_work))

    def product(self, const double[::1] v, bint squared=False):
        """X v."""
        check_length(v, self.width)
        result = np.empty(self.height)
        cdef double[::1] z = result
        cdef Py_ssize_t blocks = self.blocks(0), block, first, stop
        cdef int threads = team(blocks)
        for block in prange(blocks, nogil=True, num_threads=threads, schedule="dynamic"):
            first = block_start(block, blocks, self.height)
            stop = block_start(block + 1, blocks, self.height)
            while first < stop:
                self.times(first, min(self.tile, stop - first), &v[0], &z[first], squared)
                first = first + self.tile
        return result

    def fused(self, const double[::1] v, RowMap row_map, bint transposed=True, bint squares=False):
        """In one read of X: z = X v (0 for None), u = row_map(z), X'u and (X^2)'curvatures.

        Returns the map's value and the two products, None for one that was not asked for.
        """
        cdef const double* factor = NULL
        if v is not None:
            check_length(v, self.width)
            factor = &v[0]
        check_length(row_map.curvatures, self.height)
        # Each block sums into its own vectors, which must be short beside its share of X.
        cdef Py_ssize_t blocks = self.blocks(8. * self.width), block
        cdef Py_ssize_t length = (transposed + squares) * self.width
        sums = np.empty((blocks, length + 8))
        cdef double[:, ::1] partial = sums
        cdef double[MOST_BLOCKS] values
        cdef double[2] busy = [monotonic(), 0]  # when the calling thread began and ended
        cdef int threads = team(blocks)
        for block in prange(blocks, nogil=True, num_threads=threads, schedule="dynamic"):
            memset(&partial[block, 0], 0, length * sizeof(double))
            values[block] = fuse_block(
                self, block_start(block, blocks, self.height),
                block_start(block + 1, blocks, self.height), factor, row_map,
                &partial[block, 0] if transposed else NULL,
                &partial[block, length - self.width] if squares else NULL)
            if threadid() == 0:
                busy[1] = monotonic()
        if threads > 1:
            busy[1] = max(busy[0], busy[1])
            policy().crowding.observe(busy[1] - busy[0], monotonic() - busy[1])
        for block in range(1, blocks):
            values[0] += values[block]
            add_multiple(&partial[0, 0], 1, &partial[block, 0], length)
        result = sums[0].copy() if blocks > 1 else sums[0]
        return (values[0], result[:self.width] if transposed else None,
                result[length - self.width:length] if squares else None)


cdef double fuse_block(Rows rows, Py_ssize_t first, Py_ssize_t stop, const double* v,
                       RowMap row_map, double* transposed, double* squares) noexcept nogil:
    cdef double[TILE] z
    cdef double value = 0
    cdef Py_ssize_t count
    while first < stop:
        count = min(rows.tile, stop - first)
        if v:
            rows.times(first, count, v, z, False)
        else:
            memset(z, 0, count * sizeof(double))
        value += row_map.apply(first, count, z)
        if transposed:
            rows.add_transposed(first, count, z, transposed, False)
        if squares:
            rows.add_transposed(first, count, row_map.curvature + first, squares, True)
        first += count
    return value


cdef int check_length(vector, Py_ssize_t length) except -1:
    if len(vector) != length:
        raise ValueError(f"a vector has {len(vector)} entries where the matrix needs {length}")
    return 0
