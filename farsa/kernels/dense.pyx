"""Dense float64 or float32 matrices with any strides, or some of their columns, read in place.

The loops run along lines, which are the rows or the columns, whichever lie along memory.
"""

from cython cimport floating
from cython.parallel cimport prange
from libc.math cimport sqrt
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dsyrk

import numpy as np

from farsa.kernels.blocks cimport TILE, block_start, team
from farsa.kernels.rows cimport Rows
from farsa.kernels.simd cimport (LANES, load, load_floats, pick, pick_floats, splat, store, total,
                                 vec)


ctypedef fused entry:
    float
    double


cdef struct Lines:
    Py_ssize_t count, length
    const Py_ssize_t* starts
    const Py_ssize_t* picks  # where a line's entries are, or NULL where they are adjacent
    bint squared


cdef class DenseRows(Rows):
    def __init__(self, array, columns=None):
        cdef const double[:, :] doubles
        cdef const float[:, :] floats
        self.array, self.single = array, array.dtype == np.float32
        if self.single:
            floats = array
            self.data = &floats[0, 0]
        else:
            doubles = array
            self.data = &doubles[0, 0]
        cdef Py_ssize_t column_step = array.strides[1] // array.itemsize
        self.row_step = array.strides[0] // array.itemsize
        self.column_offsets = (np.arange(array.shape[1]) if columns is None else columns) * column_step
        self.height, self.width = array.shape[0], self.column_offsets.shape[0]
        self.work = self.height * (self.width / 4. + 4)
        self.by_columns = self.row_step == 1 and self.height > 1
        if self.by_columns:
            self.tile, self.least_rows = TILE, 120
        else:
            self.tile = min(max(4096 // max(self.width, 1) & ~3, 8), <Py_ssize_t>TILE)
            self.least_rows = 16
            self.row_offsets = np.arange(self.tile) * self.row_step
            self.picks = NULL if columns is None and column_step == 1 else &self.column_offsets[0]

    cdef void times(self, Py_ssize_t first, Py_ssize_t count, const double* v, double* z,
                    bint squared) noexcept nogil:
        memset(z, 0, count * sizeof(double))
        add_product(self, first, count, v, z, squared, not self.by_columns)

    cdef void add_transposed(self, Py_ssize_t first, Py_ssize_t count, const double* u,
                             double* out, bint squared) noexcept nogil:
        add_product(self, first, count, u, out, squared, self.by_columns)

    cdef void add_gram(self, Py_ssize_t first, Py_ssize_t count, const double* weights,
                       double* out, double* scratch) noexcept nogil:
        cdef Py_ssize_t[TILE] rows
        cdef double[TILE] roots
        cdef int kept = 0, width = self.width
        cdef double one = 1
        cdef Py_ssize_t i
        for i in range(count):
            rows[kept], roots[kept] = first + i, weights[i]
            kept += weights[i] != 0
        if kept == 0:
            return
        for i in range(kept):
            roots[i] = sqrt(roots[i])
        copy_tile(self, Tile(kept, &rows[0], &roots[0], NULL), 0, width, scratch)
        if self.by_columns:
            dsyrk("U", "T", &width, &kept, &one, scratch, &kept, &one, out, &width)
        else:
            dsyrk("U", "N", &width, &kept, &one, scratch, &width, &one, out, &width)

    def packed(self):
        """A copy of the matrix in Fortran order."""
        result = np.empty((self.width, self.height), self.array.dtype)
        cdef char[:, ::1] out = result.view(np.int8)
        cdef Py_ssize_t blocks = self.blocks(0), block, first, stop
        cdef int threads = team(blocks)
        for block in prange(blocks, nogil=True, num_threads=threads, schedule="dynamic"):
            first = block_start(block, blocks, self.height)
            stop = block_start(block + 1, blocks, self.height)
            if self.single:
                pack(self, <const float*>self.data, first, stop, <float*>&out[0, 0])
            else:
                pack(self, <const double*>self.data, first, stop, <double*>&out[0, 0])
        return result.T


cdef void add_product(DenseRows matrix, Py_ssize_t first, Py_ssize_t count, const double* v,
                      double* out, bint squared, bint along) noexcept nogil:
    """Add the dot products of the lines with v (`along`), or else their sum weighted by v."""
    cdef Lines lines
    if matrix.by_columns:
        lines = Lines(matrix.width, count, &matrix.column_offsets[0], NULL, squared)
    else:
        lines = Lines(count, matrix.width, &matrix.row_offsets[0], matrix.picks, squared)
    first *= matrix.row_step
    if along and matrix.single:
        add_dots(<const float*>matrix.data + first, lines, v, out)
    elif along:
        add_dots(<const double*>matrix.data + first, lines, v, out)
    elif matrix.single:
        add_lines(<const float*>matrix.data + first, lines, v, out)
    else:
        add_lines(<const double*>matrix.data + first, lines, v, out)


cdef inline vec fetch(const entry* line, Py_ssize_t i, Lines lines) noexcept nogil:
    cdef vec x
    if entry is float:
        x = pick_floats(line, lines.picks + i) if lines.picks else load_floats(line + i)
    else:
        x = pick(line, lines.picks + i) if lines.picks else load(line + i)
    return x * x if lines.squared else x


cdef inline double fetch_one(const entry* line, Py_ssize_t i, Lines lines) noexcept nogil:
    cdef double x = line[lines.picks[i] if lines.picks else i]
    return x * x if lines.squared else x


# Both loops take four lines at a time; the last group repeats its last line to fill up.

cdef void add_dots(const entry* data, Lines lines, const double* v, double* out) noexcept nogil:
    cdef Py_ssize_t group, i, k, whole = lines.length - lines.length % LANES
    cdef const entry* line[4]
    cdef vec[4] sums
    cdef double result
    for group in range(0, lines.count, 4):
        for k in range(4):
            line[k], sums[k] = data + lines.starts[min(group + k, lines.count - 1)], splat(0)
        for i from 0 <= i < whole by LANES:
            for k in range(4):
                sums[k] = sums[k] + fetch(line[k], i, lines) * load(v + i)
        for k in range(4):
            result = total(sums[k])
            for i in range(whole, lines.length):
                result += fetch_one(line[k], i, lines) * v[i]
            if group + k < lines.count:
                out[group + k] += result


cdef void add_lines(const entry* data, Lines lines, const double* v, double* out) noexcept nogil:
    cdef Py_ssize_t group, i, k, whole = lines.length - lines.length % LANES
    cdef const entry* line[4]
    cdef double[4] factor
    cdef vec result
    for group in range(0, lines.count, 4):
        for k in range(4):
            line[k] = data + lines.starts[min(group + k, lines.count - 1)]
            factor[k] = v[group + k] if group + k < lines.count else 0
        for i from 0 <= i < whole by LANES:
            result = load(out + i)
            for k in range(4):
                result = result + fetch(line[k], i, lines) * factor[k]
            store(out + i, result)
        for i in range(whole, lines.length):
            for k in range(4):
                out[i] += fetch_one(line[k], i, lines) * factor[k]


cdef void pack(DenseRows matrix, const entry* data, Py_ssize_t first, Py_ssize_t stop,
               entry* out) noexcept nogil:
    cdef Py_ssize_t group, i, j
    cdef const entry* column
    for group in range(first, stop, 8):
        for j in range(matrix.width):
            column = data + matrix.column_offsets[j]
            for i in range(group, min(group + 8, stop)):
                out[j * matrix.height + i] = column[i * matrix.row_step]


cdef void copy_tile(DenseRows matrix, Tile tile, Py_ssize_t first, Py_ssize_t stop,
                    floating* out) noexcept nogil:
    """Copy columns first to stop of the tile to a dense array of just those columns."""
    if matrix.single:
        copy_entries(matrix, <const float*>matrix.data, tile, first, stop, out)
    else:
        copy_entries(matrix, <const double*>matrix.data, tile, first, stop, out)


cdef void copy_entries(DenseRows matrix, const entry* data, Tile tile, Py_ssize_t first,
                       Py_ssize_t stop, floating* out) noexcept nogil:
    cdef const Py_ssize_t* offsets = &matrix.column_offsets[first]
    cdef const double* factors = tile.column_factors + first if tile.column_factors else NULL
    cdef Py_ssize_t i, j, width = stop - first
    cdef const entry* line
    cdef double factor
    if matrix.by_columns:
        for j in range(width):
            line, factor = data + offsets[j], factors[j] if factors else 1
            for i in range(tile.count):
                out[j * tile.count + i] = <floating>(line[tile.rows[i]] * factor * tile.row_factors[i])
        return
    for i in range(tile.count):
        line, factor = data + tile.rows[i] * matrix.row_step, tile.row_factors[i]
        for j in range(width):
            out[i * width + j] = <floating>(line[offsets[j] if matrix.picks else first + j]
                                            * (factors[j] if factors else 1) * factor)
