"""The `Objective` of least squares with many responses, from packed columns or from X'WX.

The variables go response by response. Here they are gathered into a table with a row for each
selected feature, a PANEL of responses at a time, so that each entry of X or X'WX that is read
serves that many.
"""

from cython cimport final
from cython.parallel cimport prange
from libc.string cimport memset

import numpy as np

from farsa.kernels.blocks cimport count_blocks, team
from farsa.kernels.objectives cimport Objective
from farsa.kernels.packed cimport Packed, Picked
from farsa.kernels.simd cimport (LANES, PANEL, add_multiple, load, magnitude, splat, store, total,
                                 vec)


cdef enum:
    MOST_BLOCKS = 8


cdef class Responses(Objective):
    """`origin` has a value for each variable, and `squares` has the diagonal of X'WX."""

    def __init__(self, origin, squares):
        self.origin, self.squares, self.is_quadratic = origin, squares, True
        self.stride, self.responses = len(squares), len(origin) // len(squares)
        self.panels = (self.responses + PANEL - 1) // PANEL
        self.slots, self.numbers = np.zeros(self.stride, np.intp), np.arange(self.stride)
        self.gram_places = np.arange(self.stride)

    def reserve(self, variables, double work=0):
        """`work` is the nanoseconds of a typical evaluation. Returns the variables' features."""
        features = np.flatnonzero(np.bincount(variables % self.stride))
        self.room, self.threads = len(features), team(count_blocks(work, 0))
        self.features, self.moved = np.zeros((2, self.room + 1), np.intp)
        self.cells = np.empty(len(variables), np.intp)
        self.moves, self.table = np.empty((2, self.panels * self.room * PANEL))
        return features

    cdef void select(self, const Py_ssize_t* variables, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t i, response, feature, slot
        self.variables, self.count, self.width = variables, count, 0
        for i in range(count):
            response = self.response_of(i)
            feature = variables[i] - response * self.stride
            slot = self.slots[feature]
            if slot >= self.width or self.features[slot] != feature:
                slot = self.slots[feature] = self.width
                self.features[slot] = feature
                self.width += 1
            self.cells[i] = (response // PANEL * self.room + slot) * PANEL + response % PANEL

    cdef void move_to(self, const double* x) noexcept nogil:
        cdef double* table = &self.table[0]
        cdef Py_ssize_t pitch = self.room * PANEL, i, panel
        cdef double* kept
        cdef vec low, high, size
        for panel in range(self.panels):
            memset(table + panel * pitch, 0, self.width * PANEL * sizeof(double))
        for i in range(self.count):
            table[self.cells[i]] = x[i] - self.origin[self.variables[i]]
        self.moved_width = 0
        for i in range(self.width):
            size = splat(0)
            for panel in range(self.panels):
                low = load(table + panel * pitch + i * PANEL)
                high = load(table + panel * pitch + i * PANEL + LANES)
                size = size + (magnitude(low) + magnitude(high))
                kept = &self.moves[panel * pitch + self.moved_width * PANEL]
                store(kept, low)
                store(kept + LANES, high)
            self.moved[self.moved_width] = self.features[i]
            self.moved_width += total(size) != 0

    cdef void diagonal(self, double* squares, double* couplings,
                       Py_ssize_t* intercepts) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.count):
            squares[i], couplings[i], intercepts[i] = self.squares[self.feature_of(i)], 0, -1

    cdef void add_hessian(self, Py_ssize_t first, double* out, Py_ssize_t pitch) noexcept nogil:
        cdef Py_ssize_t i, j, start, feature
        cdef const double* row
        self.learn_gram(self.variables, self.count)
        for j in range(first, self.count):
            start = self.response_of(j) * self.stride
            row = self.gram_row(self.variables[j] - start)
            for i in range(j + 1):
                feature = self.variables[i] - start
                if 0 <= feature < self.stride:
                    out[i * pitch + j - first] += row[self.gram_places[feature]]

    cdef void learn_gram(self, const Py_ssize_t* variables, Py_ssize_t count) noexcept nogil:
        """Make X'WX known on the features of these variables."""

    cdef const double* gram_row(self, Py_ssize_t feature) noexcept nogil:
        """A row of X'WX, with the known features' entries at their `gram_places`."""

    cdef Py_ssize_t response_of(self, Py_ssize_t place) noexcept nogil:
        return <Py_ssize_t>((self.variables[place] + 0.5) / self.stride)  # quicker than integers

    cdef Py_ssize_t feature_of(self, Py_ssize_t place) noexcept nogil:
        return self.variables[place] - self.response_of(place) * self.stride


@final
cdef class ResponsesFromGram(Responses):
    """Given by X'WX, and by the value and the gradient at the origin."""

    cdef const double[:, ::1] gram
    cdef const double[::1] origin_gradient
    cdef double origin_value

    def __init__(self, gram, origin, origin_value, origin_gradient):
        super().__init__(origin, gram.diagonal().copy())
        self.gram, self.origin_value, self.origin_gradient = gram, origin_value, origin_gradient

    cdef double evaluate(self, const double* x, double* gradient) noexcept nogil:
        cdef double change = 0
        cdef Py_ssize_t i, j
        self.move_to(x)
        self.gradient(gradient)
        for i in range(self.count):
            j = self.variables[i]
            change += (x[i] - self.origin[j]) * (gradient[i] + self.origin_gradient[j])
        return self.origin_value + change / 2

    cdef void gradient(self, double* out) noexcept nogil:
        cdef Py_ssize_t first, i
        if self.threads > 1:
            for first in prange(0, self.width, 6, num_threads=self.threads, schedule="static"):
                self.multiply_rows(first)
        else:
            for first from 0 <= first < self.width by 6:
                self.multiply_rows(first)
        for i in range(self.count):
            out[i] = self.table[self.cells[i]] + self.origin_gradient[self.variables[i]]

    cdef void multiply_rows(self, Py_ssize_t first) noexcept nogil:
        """Six rows of the table: those of X'WX times the moves."""
        cdef const Py_ssize_t* moved = &self.moved[0]
        cdef const double* rows[6]
        cdef const double* moves
        cdef double* target
        cdef vec[6] low, high
        cdef Py_ssize_t panel, i, k
        for k in range(6):  # past the end, the last row is repeated and ignored
            rows[k] = &self.gram[self.features[min(first + k, self.width - 1)], 0]
        for panel in range(self.panels):
            moves = &self.moves[panel * self.room * PANEL]
            for k in range(6):
                low[k] = high[k] = splat(0)
            for i in range(self.moved_width):
                for k in range(6):
                    low[k] = low[k] + load(moves + i * PANEL) * rows[k][moved[i]]
                    high[k] = high[k] + load(moves + i * PANEL + LANES) * rows[k][moved[i]]
            for k in range(6):
                if first + k < self.width:
                    target = &self.table[(panel * self.room + first + k) * PANEL]
                    store(target, low[k])
                    store(target + LANES, high[k])

    cdef const double* gram_row(self, Py_ssize_t feature) noexcept nogil:
        return &self.gram[feature, 0]


@final
cdef class ResponsesFromRows(Responses):
    """Given by packed columns, and by the residuals at the origin, responses by rows. A dual point
    is the slopes as they are: the driver balances the free variables.
    """

    cdef Packed packed
    cdef const double[::1] weights
    cdef Py_ssize_t blocks
    cdef double[:, :, ::1] residuals, slopes  # panels by rows by lanes
    cdef double[:, ::1] sums
    cdef double[::1] values, scratch
    cdef Py_ssize_t[::1] known  # the features on which X'WX has been needed
    cdef Py_ssize_t known_count
    cdef double[:, ::1] known_gram

    def __init__(self, Packed packed, weights, origin, squares, residuals):
        super().__init__(origin, squares)
        self.packed, self.weights = packed, weights
        padded = np.zeros((self.panels * PANEL, packed.height))
        padded[:self.responses] = residuals
        self.residuals = padded.reshape(self.panels, PANEL, -1).transpose(0, 2, 1).copy()
        self.slopes = np.empty_like(self.residuals)
        self.scratch = np.empty((PANEL + 1) * packed.tile_height)
        self.known, self.known_gram = np.empty(self.stride, np.intp), np.empty((0, 0))

    def reserve(self, variables, double work=0):
        self.packed.pack(Responses.reserve(self, variables, work))
        self.blocks = min(max(count_blocks(work, 0) // self.panels, 1), self.packed.tiles,
                          <Py_ssize_t>MOST_BLOCKS)
        self.sums = np.empty((self.blocks, self.table.shape[0]))
        self.values = np.zeros(self.blocks * self.panels)

    cdef double evaluate(self, const double* x, double* gradient) noexcept nogil:
        self.move_to(x)
        return self.run(True, gradient)

    cdef void gradient(self, double* out) noexcept nogil:
        self.run(False, out)

    cdef double run(self, bint moves, double* gradient) noexcept nogil:
        """One pass. Each panel's blocks of tiles sum apart, and are added in order."""
        cdef Py_ssize_t tasks = self.blocks * self.panels, task, i
        cdef double value = 0
        if self.threads > 1 and tasks > 1:
            for task in prange(tasks, num_threads=self.threads, schedule="static"):
                self.values[task] = self.run_task(task // self.panels, task % self.panels, moves)
        else:
            for task in range(tasks):
                self.values[task] = self.run_task(task // self.panels, task % self.panels, moves)
        for task in range(tasks):
            value += self.values[task]
            i = task % self.panels * self.room * PANEL
            if task >= self.panels:
                add_multiple(&self.sums[0, i], 1, &self.sums[task // self.panels, i],
                             self.width * PANEL)
        for i in range(self.count):
            gradient[i] = self.sums[0, self.cells[i]]
        return value

    cdef double run_task(self, Py_ssize_t block, Py_ssize_t panel, bint moves) noexcept nogil:
        cdef Py_ssize_t tiles = self.packed.tiles, start = panel * self.room * PANEL
        cdef Py_ssize_t tile, top, i, at
        cdef const double* residuals
        cdef double* slopes
        cdef vec squares = splat(0), low, high
        memset(&self.sums[block, start], 0, self.width * PANEL * sizeof(double))
        for tile in range(tiles * block // self.blocks, tiles * (block + 1) // self.blocks):
            top = tile * self.packed.tile_height
            slopes, residuals = &self.slopes[panel, top, 0], &self.residuals[panel, top, 0]
            if moves:
                self.packed.times_panel(Picked(tile, self.moved_width, &self.moved[0]),
                                        &self.moves[start], slopes)
                for i in range(self.packed.rows_in(tile)):
                    at = i * PANEL
                    low = load(slopes + at) + load(residuals + at)
                    high = load(slopes + at + LANES) + load(residuals + at + LANES)
                    squares = squares + (low * low + high * high) * self.weights[top + i]
                    store(slopes + at, low * self.weights[top + i])
                    store(slopes + at + LANES, high * self.weights[top + i])
            self.packed.add_panel(Picked(tile, self.width, &self.features[0]), slopes,
                                  &self.sums[block, start], &self.numbers[0], PANEL)
        return total(squares) / 2

    cdef void learn_gram(self, const Py_ssize_t* variables, Py_ssize_t count) noexcept nogil:
        """Entries are kept, since a path needs the same ones again and again."""
        cdef Py_ssize_t first = self.known_count, i, feature
        for i in range(count):
            feature = variables[i] % self.stride
            if not self.is_known(feature):
                self.known[self.known_count], self.gram_places[feature] = feature, self.known_count
                self.known_count += 1
        if self.known_count > self.known_gram.shape[0] - PANEL:
            with gil:
                self.grow(first)
        for i from first <= i < self.known_count by PANEL:
            self.add_gram_columns(i, min(i + PANEL, self.known_count))

    cdef inline bint is_known(self, Py_ssize_t feature) noexcept nogil:
        cdef Py_ssize_t place = self.gram_places[feature]
        return place < self.known_count and self.known[place] == feature

    cdef void grow(self, Py_ssize_t kept) noexcept:
        capacity = self.known_count + self.known_count // 2 + 4 * PANEL
        larger = np.zeros((capacity, capacity))
        larger[:kept, :kept] = np.asarray(self.known_gram)[:kept, :kept]
        self.known_gram = larger

    cdef void add_gram_columns(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
        cdef double* panel = &self.scratch[0]
        cdef double* column = panel + PANEL * self.packed.tile_height
        cdef const double* weights
        cdef Py_ssize_t tile, i, j
        for tile in range(self.packed.tiles):
            weights = &self.weights[tile * self.packed.tile_height]
            memset(panel, 0, PANEL * self.packed.tile_height * sizeof(double))
            for j in range(first, stop):
                self.packed.expand(tile, self.known[j], column)
                for i in range(self.packed.rows_in(tile)):
                    panel[i * PANEL + j - first] = column[i] * weights[i]
            self.packed.add_panel(Picked(tile, stop, &self.known[0]), panel,
                                  &self.known_gram[0, first], &self.numbers[0],
                                  self.known_gram.shape[1])
        for j in range(first, stop):
            for i in range(j):
                self.known_gram[j, i] = self.known_gram[i, j]

    cdef const double* gram_row(self, Py_ssize_t feature) noexcept nogil:
        return &self.known_gram[self.gram_places[feature], 0]

    cdef int write_dual_point(self, const Py_ssize_t* _free, Py_ssize_t _count,
                              double* out) except -1 nogil:
        cdef Py_ssize_t height = self.packed.height, k, i
        for k in range(self.responses):
            for i in range(height):
                out[k * height + i] = self.slopes[k // PANEL, i, k % PANEL]
        return 0
