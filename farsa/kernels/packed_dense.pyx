"""Centred and scaled copies of the columns of a dense X, each made when it is first needed."""

from cython cimport final, floating
from cython.parallel cimport prange
from libc.limits cimport INT_MAX
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport dgemm

import numpy as np

from farsa.kernels.blocks cimport TILE, block_start, count_blocks, team
from farsa.kernels.dense cimport DenseRows
from farsa.kernels.packed cimport Packed, Picked
from farsa.kernels.simd cimport (LANES, PANEL, PARTS, load, load_some, pick, splat, store,
                                 store_some, total, vec)


cdef enum:
    CACHED = 65536  # entries that stay in the second-level cache between X x and X'u
    LEAST_TILE = 128  # rows; on fewer, starting and ending each column costs too much
    LINE = 8  # entries in a cache line
    GROUP = 10 - 2 * PARTS  # columns whose products with a panel fit in the registers
    STRIP = 512  # columns of X in one product by BLAS


@final
cdef class PackedDense(Packed):
    """`rows` chooses some rows of the source; None takes all."""

    cdef DenseRows source
    cdef object rows
    cdef const Py_ssize_t[::1] row_offsets
    cdef size_t[:, ::1] places  # of each column's first tile, and the bytes to its next
    cdef list copies

    def __init__(self, DenseRows source, centres, factors, rows=None):
        self.row_offsets = (np.arange(source.height) if rows is None else rows) * source.row_step
        cdef Py_ssize_t height = self.row_offsets.shape[0]
        cdef Py_ssize_t most = CACHED // min(height, source.width)
        cdef Py_ssize_t tiles = 1 + (height - 1) // min(max(most, LEAST_TILE), <Py_ssize_t>TILE)
        super().__init__(height, (1 + (height - 1) // (tiles * LINE)) * LINE, centres, factors)
        self.source, self.rows, self.copies = source, rows, []
        self.places = np.zeros((self.width, 2), np.uintp)
        self.costs = np.full(self.width, 0.2 * height + 4 * tiles)

    def pack(self, const Py_ssize_t[::1] columns):
        cdef Py_ssize_t[::1] new = np.empty(columns.shape[0], np.intp)
        cdef Py_ssize_t count = 0, i, tile, size = self.tile_height
        for i in range(columns.shape[0]):
            if not self.places[columns[i], 0]:
                self.places[columns[i], 0], new[count] = 1, columns[i]
                count += 1
        if not count:
            return
        cdef double[::1] copy = np.empty(self.tiles * count * size + LINE)
        cdef double* start = &copy[-(<size_t>&copy[0] // 8) % LINE]
        self.copies.append(copy)
        for i in range(count):
            self.places[new[i], 0] = <size_t>(start + i * size)
            self.places[new[i], 1] = count * size * sizeof(double)
        cdef int threads = team(min(self.tiles, count_blocks(count * self.height, 0)))
        for tile in prange(self.tiles, nogil=True, num_threads=threads, schedule="static"):
            if self.source.single:
                fill(self, <const float*>self.source.data, Picked(tile, count, &new[0]))
            else:
                fill(self, <const double*>self.source.data, Picked(tile, count, &new[0]))

    def transposed_times_each(self, const double[:, ::1] vectors, double[:, ::1] out):
        """A row of `out` for each row u of `vectors`: X'u on all columns, read from the source."""
        cdef Py_ssize_t width = self.width - 1, strips = 1 + (width - 1) // STRIP, strip, k
        cdef const double[::1] totals = np.sum(vectors, axis=1)
        if self.rows is not None and self.suits_blas():
            vectors = self.padded(vectors)
        cdef int threads = team(strips if width * self.height > CACHED else 1), worker
        cdef double[:, ::1] scratch = np.empty((threads, 1 + CACHED * (not self.suits_blas())))
        for worker in prange(threads, nogil=True, num_threads=threads):
            for strip in range(strips * worker // threads, strips * (worker + 1) // threads):
                self.multiply_strip(block_start(strip, strips, width),
                                    block_start(strip + 1, strips, width),
                                    vectors, &totals[0], out, &scratch[worker, 0])
        if out.shape[1] > width:
            for k in range(out.shape[0]):
                out[k, width] = totals[k]

    cdef padded(self, const double[:, ::1] vectors):
        """With zeros for the source's other rows."""
        cdef double[:, ::1] result = np.zeros((vectors.shape[0], self.source.height))
        cdef const Py_ssize_t[::1] rows = self.rows
        cdef Py_ssize_t i, k
        with nogil:
            for k in range(vectors.shape[0]):
                for i in range(self.height):
                    result[k, rows[i]] = vectors[k, i]
        return result

    cdef inline double* column(self, Py_ssize_t tile, Py_ssize_t column) noexcept nogil:
        return <double*>(self.places[column, 0] + tile * self.places[column, 1])

    cdef void times(self, Picked picked, const double* x, double* z) noexcept nogil:
        cdef Py_ssize_t rows = self.rows_in(picked.tile), held = 0, i
        cdef const double* columns[4]
        cdef double[4] factors
        memset(z, 0, rows * sizeof(double))
        for i in range(picked.count):
            columns[held], factors[held] = self.column(picked.tile, picked.columns[i]), x[i]
            held += x[i] != 0
            if held == 4:
                add_four(columns, factors, z, rows)
                held = 0
        if held:
            for i in range(held, 4):
                columns[i], factors[i] = columns[0], 0
            add_four(columns, factors, z, rows)

    cdef void times_panel(self, Picked picked, const double* table, double* panel) noexcept nogil:
        cdef Py_ssize_t rows = self.rows_in(picked.tile), first, part, i, k
        cdef const double* columns[GROUP]
        cdef vec[GROUP][PARTS] factors
        cdef vec[PARTS] sums
        memset(panel, 0, rows * PANEL * sizeof(double))
        for first from 0 <= first < picked.count by GROUP:
            for k in range(GROUP):  # past the end, the last column is repeated times 0
                i = min(first + k, picked.count - 1)
                columns[k] = self.column(picked.tile, picked.columns[i])
                for part in range(PARTS):
                    factors[k][part] = (load(table + i * PANEL + part * LANES) if i == first + k
                                        else splat(0))
            for i in range(rows):
                for part in range(PARTS):
                    sums[part] = load(panel + i * PANEL + part * LANES)
                    for k in range(GROUP):
                        sums[part] = sums[part] + factors[k][part] * columns[k][i]
                for part in range(PARTS):
                    store(panel + i * PANEL + part * LANES, sums[part])

    cdef void add_dots(self, Picked picked, const double* u, double* out,
                       bint squared) noexcept nogil:
        cdef Py_ssize_t rows = self.rows_in(picked.tile), whole = rows - rows % LANES, first, i, k
        cdef vec tail = load_some(u + whole, rows - whole), entry
        cdef const double* columns[6]
        cdef vec[6] sums
        for first from 0 <= first < picked.count by 6:
            for k in range(6):  # past the end, the last column is repeated and ignored
                i = picked.columns[min(first + k, picked.count - 1)]
                columns[k] = self.column(picked.tile, i)
                entry = load(columns[k] + whole) if whole < rows else tail
                sums[k] = tail * (entry * entry if squared else entry)
            for i from 0 <= i < whole by LANES:
                for k in range(6):
                    entry = load(columns[k] + i)
                    sums[k] = sums[k] + load(u + i) * (entry * entry if squared else entry)
            for k in range(6):
                if first + k < picked.count:
                    out[first + k] += total(sums[k])

    cdef void add_panel(self, Picked picked, const double* panel, double* out,
                        const Py_ssize_t* places, Py_ssize_t pitch) noexcept nogil:
        cdef Py_ssize_t rows = self.rows_in(picked.tile), first, part, i, k
        cdef const double* columns[GROUP]
        cdef vec[GROUP][PARTS] sums
        cdef double* target
        for first from 0 <= first < picked.count by GROUP:
            for k in range(GROUP):
                i = picked.columns[min(first + k, picked.count - 1)]
                columns[k] = self.column(picked.tile, i)
                for part in range(PARTS):
                    sums[k][part] = splat(0)
            for i in range(rows):
                for k in range(GROUP):
                    for part in range(PARTS):
                        sums[k][part] = (sums[k][part]
                                         + load(panel + i * PANEL + part * LANES) * columns[k][i])
            for k in range(GROUP):
                for part in range(PARTS):
                    if first + k < picked.count:
                        target = out + places[first + k] * pitch + part * LANES
                        store(target, load(target) + sums[k][part])

    cdef void write_panel(self, Picked picked, const double* row_factors,
                          double* panel) noexcept nogil:
        cdef const double* first = self.column(picked.tile, picked.columns[0])
        cdef Py_ssize_t[PANEL] offsets
        cdef Py_ssize_t lane, i
        for lane in range(PANEL):
            i = picked.columns[min(lane, picked.count - 1)]
            offsets[lane] = self.column(picked.tile, i) - first
        for i in range(self.rows_in(picked.tile)):
            for lane from 0 <= lane < PANEL by LANES:
                store(panel + i * PANEL + lane, pick(first + i, offsets + lane) * row_factors[i])

    cdef void expand(self, Py_ssize_t tile, Py_ssize_t column, double* out) noexcept nogil:
        memcpy(out, self.column(tile, column), self.rows_in(tile) * sizeof(double))

    cdef bint suits_blas(self) noexcept nogil:
        cdef Py_ssize_t down = self.source.row_step, across = self.column_step()
        # On few of the source's rows, a copy of those is less work and less memory than padding.
        if (self.source.single or max(down, across) > INT_MAX
                or 2 * self.height < self.source.height):
            return False
        return ((across == 1 and down >= self.source.width)
                or (down == 1 and across >= self.source.height))

    cdef Py_ssize_t column_step(self) noexcept nogil:
        return self.source.column_offsets[1] if self.source.width > 1 else 1

    cdef void multiply_strip(self, Py_ssize_t left, Py_ssize_t right, const double[:, ::1] vectors,
                             const double* totals, double[:, ::1] out,
                             double* scratch) noexcept nogil:
        cdef DenseLayout source = DenseLayout(self.source.row_step, self.column_step())
        cdef bint in_place = self.suits_blas()
        cdef int width = right - left, count = vectors.shape[0], height = vectors.shape[1]
        cdef int rows, step
        cdef int out_step = out.shape[1], most = height if in_place else CACHED // (STRIP + LINE)
        cdef bint by_rows = not in_place or (source.across == 1 and source.down >= width)
        cdef double one = 1, kept
        cdef double* entries
        cdef Py_ssize_t top, start = left * source.across, j, k
        for top from 0 <= top < height by most:
            rows, kept = min(most, height - top), top > 0
            entries, step = scratch, width
            if in_place:
                entries = <double*>self.source.data + start
                step = source.down if by_rows else source.across
            elif self.source.single:
                copy_block(<const float*>self.source.data + start, &self.row_offsets[top],
                           source.across, rows, width, scratch)
            else:
                copy_block(<const double*>self.source.data + start, &self.row_offsets[top],
                           source.across, rows, width, scratch)
            dgemm("N" if by_rows else "T", "N", &width, &count, &rows, &one, entries, &step,
                  <double*>&vectors[0, top], &height, &kept, &out[0, left], &out_step)
        cdef const double* centres = &self.centres[0]
        cdef const double* factors = &self.factors[0]
        for k in range(count):
            entries, kept = &out[k, 0], totals[k]
            for j in range(left, right):
                entries[j] = (entries[j] - centres[j] * kept) * factors[j]


cdef struct DenseLayout:
    Py_ssize_t down, across  # to the next row, and to the next column


cdef void copy_block(const floating* data, const Py_ssize_t* row_offsets, Py_ssize_t across,
                     Py_ssize_t rows, Py_ssize_t width, double* out) noexcept nogil:
    cdef Py_ssize_t i, j
    for i in range(rows):
        for j in range(width):
            out[i * width + j] = data[row_offsets[i] + j * across]


cdef void fill(PackedDense packed, const floating* data, Picked new) noexcept nogil:
    """Copy one tile of the new columns, a few rows at a time unless columns lie along memory."""
    cdef Py_ssize_t rows = packed.rows_in(new.tile), top, i, j, k
    cdef Py_ssize_t band = rows if packed.source.by_columns else 2 * LINE
    cdef const Py_ssize_t* offsets = &packed.row_offsets[new.tile * packed.tile_height]
    cdef const floating* entries
    cdef double* out
    cdef double centre, factor
    for top from 0 <= top < rows by band:
        for k in range(new.count):
            j, out = new.columns[k], packed.column(new.tile, new.columns[k])
            if j == packed.width - 1:
                for i in range(top, min(top + band, rows)):
                    out[i] = 1
                continue
            entries = data + packed.source.column_offsets[j]
            centre, factor = packed.centres[j], packed.factors[j]
            for i in range(top, min(top + band, rows)):
                out[i] = (entries[offsets[i]] - centre) * factor
    for k in range(new.count):  # the loops read whole vectors
        memset(packed.column(new.tile, new.columns[k]) + rows, 0,
               (packed.tile_height - rows) * sizeof(double))


cdef inline void add_four(const double** columns, const double* factors, double* z,
                          Py_ssize_t rows) noexcept nogil:
    cdef vec a = splat(factors[0]), b = splat(factors[1])
    cdef vec c = splat(factors[2]), d = splat(factors[3])
    cdef const double* p = columns[0]
    cdef const double* q = columns[1]
    cdef const double* r = columns[2]
    cdef const double* s = columns[3]
    cdef Py_ssize_t whole = rows - rows % LANES, i
    for i from 0 <= i < whole by LANES:
        store(z + i, load(z + i) + a * load(p + i) + b * load(q + i) + c * load(r + i)
              + d * load(s + i))
    if whole < rows:
        i = whole
        store_some(z + i, load_some(z + i, rows - i) + a * load(p + i) + b * load(q + i)
                   + c * load(r + i) + d * load(s + i), rows - i)
