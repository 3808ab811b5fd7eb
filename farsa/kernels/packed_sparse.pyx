"""The columns of a sparse X. Centring and scaling are corrections to each product."""

from cython cimport final
from cython.parallel cimport prange
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

import numpy as np

from farsa.kernels.blocks cimport block_start, count_blocks, team
from farsa.kernels.packed cimport Packed, Picked
from farsa.kernels.simd cimport LANES, PANEL, load, prefetch, splat, store, sum_of, vec


cdef enum:
    STRIP = 256  # columns, whose products with a panel stay in the first-level cache
    AHEAD = 3  # columns, that are fetched from memory before their turn


cdef struct Tile:
    const int64_t* starts
    const int32_t* rows
    const double* values  # NULL where all are 1


@final
cdef class PackedSparse(Packed):
    """`tiles` has the starts, rows and values of each tile, compressed by columns. The starts
    include the column of ones, as an empty one.
    """

    cdef object arrays
    cdef size_t[:, ::1] addresses

    def __init__(self, tiles, Py_ssize_t height, Py_ssize_t tile_height, costs, centres, factors):
        super().__init__(height, tile_height, centres, factors)
        self.arrays, self.costs = tiles, costs
        self.addresses = np.array([[0 if array is None else array.ctypes.data for array in tile]
                                   for tile in tiles], np.uintp)

    def transposed_times_each(self, const double[:, ::1] vectors, double[:, ::1] out):
        """A row of `out` for each row u of `vectors`: X'u on all columns."""
        cdef double[:, ::1] panel = np.empty((self.height + 1, PANEL))
        cdef double* aligned = &panel[0, -(<size_t>&panel[0, 0] // 8) % PANEL]
        cdef Py_ssize_t width = out.shape[1], first, count, block, i, k
        cdef Py_ssize_t blocks = min(count_blocks(self.costs.sum(), 0), 1 + width // 16)
        cdef int threads = team(blocks)
        cdef double[PANEL] totals
        with nogil:
            for first from 0 <= first < vectors.shape[0] by PANEL:
                count = min(<Py_ssize_t>PANEL, vectors.shape[0] - first)
                for k in range(PANEL):
                    totals[k] = sum_of(&vectors[first + k, 0], self.height) if k < count else 0
                for i in range(self.height):
                    for k in range(PANEL):
                        aligned[i * PANEL + k] = vectors[first + k, i] if k < count else 0
                for block in prange(blocks, num_threads=threads, schedule="dynamic"):
                    self.multiply_columns(block_start(block, blocks, width),
                                          block_start(block + 1, blocks, width), aligned, totals,
                                          count, &out[first, 0], width)

    cdef void multiply_columns(self, Py_ssize_t left, Py_ssize_t right, const double* panel,
                               const double* totals, Py_ssize_t count, double* out,
                               Py_ssize_t pitch) noexcept nogil:
        cdef double[STRIP * PANEL] sums
        cdef const double* centres = &self.centres[0]
        cdef const double* factors = &self.factors[0]
        cdef Py_ssize_t first, stop, tile, j, k
        for first from left <= first < right by STRIP:
            stop = min(first + STRIP, right)
            memset(sums, 0, (stop - first) * PANEL * sizeof(double))
            for tile in range(self.tiles):
                for j in range(first, stop):
                    add_panel_dots(self.tile(tile), j, panel + tile * self.tile_height * PANEL, 1,
                                   sums + (j - first) * PANEL)
            for k in range(count):
                for j in range(first, stop):
                    out[k * pitch + j] = factors[j] * (sums[(j - first) * PANEL + k]
                                                       - centres[j] * totals[k])

    cdef inline Tile tile(self, Py_ssize_t tile) noexcept nogil:
        return Tile(<const int64_t*>self.addresses[tile, 0],
                    <const int32_t*>self.addresses[tile, 1], <const double*>self.addresses[tile, 2])

    cdef void times(self, Picked picked, const double* x, double* z) noexcept nogil:
        cdef Tile tile = self.tile(picked.tile)
        cdef double shift = 0, factor
        cdef Py_ssize_t rows = self.rows_in(picked.tile), i, j, k
        memset(z, 0, rows * sizeof(double))
        for i in range(picked.count):
            if i + AHEAD < picked.count and x[i + AHEAD] != 0:
                fetch(tile, picked.columns[i + AHEAD])
            if x[i] == 0:
                continue
            j = picked.columns[i]
            factor = x[i] * self.factors[j]
            shift -= factor * self.centres[j]
            for k in range(tile.starts[j], tile.starts[j + 1]):
                z[tile.rows[k]] += factor * tile.values[k] if tile.values else factor
        for i in range(rows):
            z[i] += shift

    cdef void times_panel(self, Picked picked, const double* table, double* panel) noexcept nogil:
        cdef Tile tile = self.tile(picked.tile)
        cdef vec low = splat(0), high = splat(0)
        cdef double* row
        cdef double entry
        cdef Py_ssize_t i, j, k
        for i in range(picked.count):
            entry = self.centres[picked.columns[i]] * self.factors[picked.columns[i]]
            low = low - load(table + i * PANEL) * entry
            high = high - load(table + i * PANEL + LANES) * entry
        for i in range(self.rows_in(picked.tile)):
            store(panel + i * PANEL, low)
            store(panel + i * PANEL + LANES, high)
        for i in range(picked.count):
            j = picked.columns[i]
            low = load(table + i * PANEL) * self.factors[j]
            high = load(table + i * PANEL + LANES) * self.factors[j]
            for k in range(tile.starts[j], tile.starts[j + 1]):
                row = panel + <Py_ssize_t>tile.rows[k] * PANEL
                entry = tile.values[k] if tile.values else 1
                store(row, load(row) + low * entry)
                store(row + LANES, load(row + LANES) + high * entry)

    cdef void add_dots(self, Picked picked, const double* u, double* out,
                       bint squared) noexcept nogil:
        cdef Tile tile = self.tile(picked.tile)
        cdef double total = sum_of(u, self.rows_in(picked.tile)), centre, factor, result, entry
        cdef Py_ssize_t i, j, k
        for i in range(picked.count):
            if i + AHEAD < picked.count:
                fetch(tile, picked.columns[i + AHEAD])
            j = picked.columns[i]
            centre, factor = self.centres[j], self.factors[j]
            if not squared:
                out[i] += factor * (dot(tile, j, u) - centre * total)
                continue
            result = centre * centre * total
            for k in range(tile.starts[j], tile.starts[j + 1]):
                entry = tile.values[k] if tile.values else 1
                result += entry * (entry - 2 * centre) * u[tile.rows[k]]
            out[i] += factor * factor * result

    cdef void add_panel(self, Picked picked, const double* panel, double* out,
                        const Py_ssize_t* places, Py_ssize_t pitch) noexcept nogil:
        cdef vec low = splat(0), high = splat(0)
        cdef double* target
        cdef const double* row
        cdef double shift
        cdef Py_ssize_t rows = self.rows_in(picked.tile), i, j
        cdef vec odd_low = low, odd_high = low
        for i from 0 <= i < rows - 1 by 2:
            row = panel + i * PANEL
            low, high = low + load(row), high + load(row + LANES)
            odd_low, odd_high = odd_low + load(row + PANEL), odd_high + load(row + PANEL + LANES)
        low, high, row = low + odd_low, high + odd_high, panel + (rows - 1) * PANEL
        if rows % 2:
            low, high = low + load(row), high + load(row + LANES)
        for i in range(picked.count):
            j, target = picked.columns[i], out + places[i] * pitch
            shift = self.centres[j] * self.factors[j]
            store(target, load(target) - low * shift)
            store(target + LANES, load(target + LANES) - high * shift)
            add_panel_dots(self.tile(picked.tile), j, panel, self.factors[j], target)

    cdef void write_panel(self, Picked picked, const double* row_factors,
                          double* panel) noexcept nogil:
        cdef Tile tile = self.tile(picked.tile)
        cdef double[PANEL] zeros  # as centring leaves them
        cdef Py_ssize_t lane, i, j, k
        for lane in range(PANEL):
            j = picked.columns[min(lane, picked.count - 1)]
            zeros[lane] = -self.centres[j] * self.factors[j]
        cdef vec low = load(zeros), high = load(zeros + LANES)
        for i in range(self.rows_in(picked.tile)):
            store(panel + i * PANEL, low * row_factors[i])
            store(panel + i * PANEL + LANES, high * row_factors[i])
        for lane in range(picked.count):
            j = picked.columns[lane]
            for k in range(tile.starts[j], tile.starts[j + 1]):
                i = tile.rows[k]
                panel[i * PANEL + lane] = row_factors[i] * self.factors[j] * (
                    (tile.values[k] if tile.values else 1) - self.centres[j])

    cdef void expand(self, Py_ssize_t tile_number, Py_ssize_t j, double* out) noexcept nogil:
        cdef Tile tile = self.tile(tile_number)
        cdef double centre = self.centres[j], factor = self.factors[j]
        cdef Py_ssize_t k
        for k in range(self.rows_in(tile_number)):
            out[k] = -centre * factor
        for k in range(tile.starts[j], tile.starts[j + 1]):
            out[tile.rows[k]] = ((tile.values[k] if tile.values else 1) - centre) * factor

    cdef Py_ssize_t copy_nonzeros(self, Py_ssize_t j, int32_t* rows, double* values) noexcept nogil:
        cdef Py_ssize_t count = 0, number, k
        cdef Tile tile
        for number in range(self.tiles):
            tile = self.tile(number)
            for k in range(tile.starts[j], tile.starts[j + 1]):
                rows[count] = <int32_t>(tile.rows[k] + number * self.tile_height)
                values[count] = self.factors[j] * (tile.values[k] if tile.values else 1)
                count += 1
        return count


cdef inline void fetch(Tile tile, Py_ssize_t j) noexcept nogil:
    """The processor cannot foresee where the next columns begin."""
    prefetch(tile.rows + tile.starts[j])
    if tile.values:
        prefetch(tile.values + tile.starts[j])
        prefetch(tile.values + tile.starts[j] + 8)


cdef inline double dot(Tile tile, Py_ssize_t j, const double* u) noexcept nogil:
    cdef Py_ssize_t k = tile.starts[j], stop = tile.starts[j + 1], lane
    cdef double[4] sums = [0, 0, 0, 0]
    while k + 4 <= stop:
        for lane in range(4):
            sums[lane] += u[tile.rows[k + lane]] * (tile.values[k + lane] if tile.values else 1)
        k += 4
    for k in range(k, stop):
        sums[0] += u[tile.rows[k]] * (tile.values[k] if tile.values else 1)
    return (sums[0] + sums[1]) + (sums[2] + sums[3])


cdef inline void add_panel_dots(Tile tile, Py_ssize_t j, const double* panel, double factor,
                                double* out) noexcept nogil:
    cdef vec low = splat(0), high = splat(0)
    cdef const double* row
    cdef double entry
    cdef Py_ssize_t k
    for k in range(tile.starts[j], tile.starts[j + 1]):
        row, entry = panel + <Py_ssize_t>tile.rows[k] * PANEL, tile.values[k] if tile.values else 1
        low, high = low + load(row) * entry, high + load(row + LANES) * entry
    store(out, load(out) + low * factor)
    store(out + LANES, load(out + LANES) + high * factor)
