"""Dense float64 or float32 matrices with any strides, or some of their columns, read in place.

The loops run along lines, which are the rows or the columns, whichever lie along memory.
"""

from cython cimport floating
from cython.parallel cimport prange
from libc.stdint cimport int32_t
from libc.string cimport memset

import numpy as np

from farsa.kernels.blocks cimport DEPTH, PITCH, TILE, block_start, team
from farsa.kernels.rows cimport Rows
from farsa.kernels.simd cimport (LANES, load, load_floats, pick, pick_floats, prefetch, splat,
                                 store, total, vec)


ctypedef fused entry:
    float
    double


cdef enum:
    SHORT_ROW = 64  # entries; on longer rows, prefetching the next tile only gets in the way


cdef struct Lines:
    Py_ssize_t count, length
    const Py_ssize_t* starts
    const Py_ssize_t* picks  # where a line's entries are, or NULL where they are adjacent
    bint squared
    Py_ssize_t ahead  # entries to the same place in the next tile of rows, or 0


cdef class DenseRows(Rows):
    def __init__(self, array, columns=None, centres=None):
        cdef const double[:, :] doubles
        cdef const float[:, :] floats
        self.array, self.columns, self.single = array, columns, array.dtype == np.float32
        if self.single:
            floats = array
            self.data = &floats[0, 0]
        else:
            doubles = array
            self.data = &doubles[0, 0]
        cdef Py_ssize_t column_step = array.strides[1] // array.itemsize
        self.row_step = array.strides[0] // array.itemsize
        chosen = np.arange(array.shape[1]) if columns is None else columns
        self.column_offsets = chosen * column_step
        self.height, self.width = array.shape[0], self.column_offsets.shape[0]
        self.centres = np.zeros(self.width) if centres is None else centres
        self.work = self.height * (self.width / 4. + 4)
        self.ahead = self.row_step * (1 + 128 // max(self.width, 1))
        self.by_columns = self.row_step == 1 and self.height > 1
        if self.by_columns:
            self.tile, self.least_rows = TILE, 120
        else:
            self.tile = min(max(16384 // max(self.width, 1) & ~3, 8), <Py_ssize_t>TILE)
            self.least_rows = 16
            self.row_offsets = np.arange(self.tile) * self.row_step
            self.picks = NULL if columns is None and column_step == 1 else &self.column_offsets[0]

    def __reduce__(self):
        return DenseRows, (self.array, self.columns, np.asarray(self.centres))

    cdef void times(self, Py_ssize_t first, Py_ssize_t count, const double* v, double* z,
                    bint squared) noexcept nogil:
        memset(z, 0, count * sizeof(double))
        add_product(self, first, count, v, z, squared, not self.by_columns)

    cdef void add_transposed(self, Py_ssize_t first, Py_ssize_t count, const double* u,
                             double* out, bint squared) noexcept nogil:
        add_product(self, first, count, u, out, squared, self.by_columns)

    cdef void copy_columns(self, const Py_ssize_t* rows, const double* factors, Py_ssize_t count,
                           double* out) noexcept nogil:
        cdef Py_ssize_t[DEPTH] offsets
        cdef Py_ssize_t i
        for i in range(count):
            offsets[i] = rows[i] * self.row_step
        if self.single:
            copy_columns(self, <const float*>self.data, offsets, factors, count, out)
        else:
            copy_columns(self, <const double*>self.data, offsets, factors, count, out)

    cdef void expect_rows(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        cdef Py_ssize_t step = self.row_step * (4 if self.single else 8), byte
        if not (self.by_columns or self.picks) and self.row_step <= 2 * self.width:
            for byte from first * step <= byte < stop * step by 64:
                prefetch(<const char*>self.data + byte)

    cdef Py_ssize_t entries(self, Py_ssize_t row, int32_t* columns, double* values) noexcept nogil:
        cdef Py_ssize_t j, place, count = 0
        for j in range(self.width):
            place = row * self.row_step + self.column_offsets[j]
            columns[count] = <int32_t>j
            values[count] = ((<const float*>self.data)[place] if self.single
                             else (<const double*>self.data)[place])
            count += values[count] != 0
        return count

    def packed(self, order):
        """A copy of the matrix in "C" or "F" order."""
        result = np.empty((self.height, self.width), self.array.dtype, order)
        cdef signed char[::1] out = result.ravel("K").view(np.int8)
        cdef Py_ssize_t row_step = self.width if order == "C" else 1
        cdef Py_ssize_t column_step = 1 if order == "C" else self.height
        cdef Py_ssize_t blocks = self.blocks(0), block, first, stop
        cdef int threads = team(blocks)
        for block in prange(blocks, nogil=True, num_threads=threads, schedule="dynamic"):
            first = block_start(block, blocks, self.height)
            stop = block_start(block + 1, blocks, self.height)
            if self.single:
                pack(self, <const float*>self.data, first, stop, <float*>&out[0], row_step,
                     column_step)
            else:
                pack(self, <const double*>self.data, first, stop, <double*>&out[0], row_step,
                     column_step)
        return result


cdef void copy_columns(DenseRows matrix, const entry* data, const Py_ssize_t* rows,
                       const double* factors, Py_ssize_t count, double* out) noexcept nogil:
    """Scale the rows at these offsets into columns PITCH apart, reading along memory."""
    cdef const Py_ssize_t* offsets = &matrix.column_offsets[0]
    cdef const double* centres = &matrix.centres[0]
    cdef Py_ssize_t width = matrix.width, i, j
    cdef Py_ssize_t[LANES] picks
    cdef vec factor
    if matrix.by_columns:
        for j in range(width):
            for i from 0 <= i < count by LANES:
                store(out + j * PITCH + i,
                      load(factors + i) * (gather(data + offsets[j], rows + i) - centres[j]))
        return
    for i from 0 <= i < count by LANES:
        factor = load(factors + i)
        for j in range(LANES):
            picks[j] = rows[i + j]
        for j in range(width):
            store(out + j * PITCH + i, factor * (gather(data + offsets[j], picks) - centres[j]))


cdef inline vec gather(const entry* data, const Py_ssize_t* offsets) noexcept nogil:
    if entry is float:
        return pick_floats(data, offsets)
    else:
        return pick(data, offsets)


cdef void add_product(DenseRows matrix, Py_ssize_t first, Py_ssize_t count, const double* v,
                      double* out, bint squared, bint along) noexcept nogil:
    """Add the dot products of the lines with v (`along`), or else their sum weighted by v."""
    cdef Lines lines
    if matrix.by_columns:
        lines = Lines(matrix.width, count, &matrix.column_offsets[0], NULL, squared, 0)
    else:
        lines = Lines(count, matrix.width, &matrix.row_offsets[0], matrix.picks, squared,
                      count * matrix.row_step if matrix.width < SHORT_ROW else 0)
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
    if lines.picks:
        x = gather(line, lines.picks + i)
    elif entry is float:
        x = load_floats(line + i)
    else:
        x = load(line + i)
    return x * x if lines.squared else x


cdef inline double fetch_one(const entry* line, Py_ssize_t i, Lines lines) noexcept nogil:
    cdef double x = line[lines.picks[i] if lines.picks else i]
    return x * x if lines.squared else x


# Both loops take four lines at a time, a quarter apart: memory serves several streams faster than
# one. Where a group runs out of lines, it repeats the last and ignores it.

cdef void add_dots(const entry* data, Lines lines, const double* v, double* out) noexcept nogil:
    cdef Py_ssize_t quarter = (lines.count + 3) // 4, group, i, k
    cdef Py_ssize_t whole = lines.length - lines.length % LANES
    cdef const entry* line[4]
    cdef vec[4] sums
    cdef double result
    for group in range(quarter):
        for k in range(4):
            line[k] = data + lines.starts[min(group + k * quarter, lines.count - 1)]
            sums[k] = splat(0)
        for i from 0 <= i < whole by LANES:
            for k in range(4):
                sums[k] = sums[k] + fetch(line[k], i, lines) * load(v + i)
        for k in range(4):
            result = total(sums[k])
            for i in range(whole, lines.length):
                result += fetch_one(line[k], i, lines) * v[i]
            if group + k * quarter < lines.count:
                out[group + k * quarter] += result


cdef void add_lines(const entry* data, Lines lines, const double* v, double* out) noexcept nogil:
    cdef Py_ssize_t quarter = (lines.count + 3) // 4, group, i, k
    cdef Py_ssize_t whole = lines.length - lines.length % LANES
    cdef const entry* line[4]
    cdef double[4] factor
    cdef vec result
    for group in range(quarter):
        for k in range(4):
            i = group + k * quarter
            line[k] = data + lines.starts[min(i, lines.count - 1)]
            factor[k] = v[i] if i < lines.count else 0
        for i from 0 <= i < whole by LANES:
            result = load(out + i)
            for k in range(4):
                # These lines are usually in the cache, which would leave the memory idle.
                prefetch(line[k] + i + lines.ahead)
                result = result + fetch(line[k], i, lines) * factor[k]
            store(out + i, result)
        for i in range(whole, lines.length):
            for k in range(4):
                out[i] += fetch_one(line[k], i, lines) * factor[k]


cdef void pack(DenseRows matrix, const entry* data, Py_ssize_t first, Py_ssize_t stop, entry* out,
               Py_ssize_t row_step, Py_ssize_t column_step) noexcept nogil:
    cdef const Py_ssize_t* offsets = &matrix.column_offsets[0]
    cdef const entry* row
    cdef Py_ssize_t i, j
    for i in range(first, stop):
        row = data + i * matrix.row_step
        for j in range(matrix.width):
            prefetch(row + offsets[j] + matrix.ahead)
            out[i * row_step + j * column_step] = row[offsets[j]]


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
    cdef const double* factors = tile.column_factors + first
    cdef const double* centres = &matrix.centres[first]
    cdef Py_ssize_t i, j, ahead, width = stop - first
    cdef const entry* line
    cdef double factor
    if matrix.by_columns:
        for j in range(width):
            line = data + offsets[j]
            for i in range(tile.count):
                out[j * tile.count + i] = <floating>((line[tile.rows[i]] - centres[j]) * factors[j]
                                                     * tile.row_factors[i])
        return
    for i in range(tile.count):
        line, factor = data + tile.rows[i] * matrix.row_step, tile.row_factors[i]
        if matrix.picks:
            ahead = (tile.rows[min(i + 2, tile.count - 1)] - tile.rows[i]) * matrix.row_step
            for j in range(width):
                prefetch(line + offsets[j] + ahead)
                out[i * width + j] = <floating>((line[offsets[j]] - centres[j]) * factors[j]
                                                * factor)
        else:
            for j in range(width):
                out[i * width + j] = <floating>((line[first + j] - centres[j]) * factors[j]
                                                * factor)
