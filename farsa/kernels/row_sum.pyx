"""The `Objective` of a loss with rows, on packed columns.

With several classes, the variables and the vectors over the rows go class by class, and a row's
curvature couples two classes by minus its weight times their probabilities.
"""

from cython cimport final
from cython.parallel cimport prange
from libc.string cimport memcpy, memset

import numpy as np

from farsa.kernels.python_terms import PythonTerms

from farsa.kernels.blocks cimport TILE, count_blocks, team
from farsa.kernels.factor cimport WIDEST_BORDER, Factor
from farsa.kernels.objectives cimport Objective
from farsa.kernels.packed cimport Packed, Picked
from farsa.kernels.row_loss cimport RowLoss
from farsa.kernels.simd cimport LANES, PANEL, add_multiple, load, pick, store


cdef enum Pass:
    SCORES, VALUE, VALUE_AND_GRADIENT, GRADIENT, COUPLINGS, SQUARES

cdef enum:
    MOST_BLOCKS = 16
    MOST_CORRECTIONS = 4  # of a dual point; a second is rare

cdef double RIDGE = 1e-13  # for the free variables' H, which is singular with several classes


cdef struct Curvatures:
    const double* own  # of each class with itself
    const double* probabilities  # NULL without classes


@final
cdef class RowSum(Objective):
    """With classes, `terms` is a `CrossEntropy`. A class has `stride` variables."""

    cdef Packed packed
    cdef readonly RowLoss terms
    cdef Py_ssize_t classes, stride, blocks
    cdef int threads
    cdef bint calls_python  # which is worth doing only once for all rows
    cdef const double[::1] weights, ones
    cdef double[::1] slopes, coefficients
    cdef double[:, ::1] sums, scratch, kept_memory
    cdef Curvatures current, kept
    cdef Factor free_factor
    # The selection in the order of the classes: where each begins, their columns and places.
    cdef Py_ssize_t[::1] starts, columns, places

    def __init__(self, Packed packed, RowLoss terms, weights, Py_ssize_t classes,
                 Py_ssize_t stride):
        self.packed, self.terms, self.weights = packed, terms, weights
        self.classes, self.stride, self.free_factor = classes, stride, Factor()
        self.slopes = terms.slopes if classes == 1 else np.empty(classes * packed.height)
        self.starts = np.empty(classes + 2, np.intp)
        self.calls_python = isinstance(terms, PythonTerms)
        self.is_quadratic = terms.curvatures is weights
        cdef const double[:, ::1] probabilities
        self.current.own = terms.curvature
        if classes > 1:
            probabilities, self.ones = terms.probabilities, np.ones(packed.tile_height)
            self.current.probabilities = &probabilities[0, 0]
        self.kept = self.current
        if not self.is_quadratic:
            self.kept_memory = np.empty((1 + (classes > 1), self.slopes.shape[0]))
            self.kept.own = &self.kept_memory[0, 0]
        if classes > 1:
            self.kept.probabilities = &self.kept_memory[1, 0]

    def reserve(self, variables, double work=0):
        """`work` is the nanoseconds of a typical evaluation."""
        cdef Py_ssize_t size = len(variables) + 1
        self.packed.pack(variables % self.stride if self.classes > 1 else variables)
        self.blocks = min(count_blocks(work, 0), self.packed.tiles, <Py_ssize_t>MOST_BLOCKS)
        self.threads = team(count_blocks(work, 0))
        self.columns, self.places = np.empty((2, size), np.intp)
        self.coefficients, self.sums = np.empty(size), np.empty((self.blocks, size + 8))
        if self.scratch is None or self.scratch.shape[0] < self.threads:
            self.scratch = np.empty((self.threads, 3 * PANEL * (self.packed.tile_height + 1)))

    def values(self, const Py_ssize_t[::1] variables, const double[:, ::1] table):
        """The loss for each row of the table."""
        self.reserve(np.asarray(variables))
        cdef double[::1] result = np.empty(table.shape[0])
        cdef Py_ssize_t k
        with nogil:
            self.select(&variables[0], variables.shape[0])
            for k in range(table.shape[0]):
                self.sort(&table[k, 0])
                result[k] = self.run(VALUE, NULL)
        if self.calls_python:
            self.terms.check()
        return result.base

    def scores(self, const Py_ssize_t[::1] variables, const double[:, ::1] table):
        """X x for each row x of the table."""
        self.reserve(np.asarray(variables))
        cdef double[:, ::1] result = np.empty((table.shape[0], self.slopes.shape[0]))
        cdef Py_ssize_t k
        with nogil:
            self.select(&variables[0], variables.shape[0])
            for k in range(table.shape[0]):
                self.sort(&table[k, 0])
                self.run(SCORES, NULL)
                memcpy(&result[k, 0], &self.slopes[0], self.slopes.shape[0] * sizeof(double))
        return result.base

    cdef void select(self, const Py_ssize_t* variables, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t* starts = &self.starts[0]
        cdef Py_ssize_t i, k
        self.variables, self.count = variables, count
        if self.classes == 1:
            starts[0], starts[1] = 0, count
            for i in range(count):
                self.columns[i], self.places[i] = variables[i], i
            return
        memset(starts, 0, (self.classes + 2) * sizeof(Py_ssize_t))
        for i in range(count):
            starts[self.class_of(i) + 2] += 1
        for k in range(self.classes):
            starts[k + 2] += starts[k + 1]
        for i in range(count):  # each start moves to the next as its class fills
            k = self.class_of(i)
            self.columns[starts[k + 1]] = variables[i] - k * self.stride
            self.places[starts[k + 1]] = i
            starts[k + 1] += 1

    cdef double evaluate(self, const double* x, double* gradient) noexcept nogil:
        self.sort(x)
        return self.run(VALUE_AND_GRADIENT, gradient)

    cdef void gradient(self, double* out) noexcept nogil:
        self.run(GRADIENT, out)

    cdef void diagonal(self, double* squares, double* couplings,
                       Py_ssize_t* intercepts) noexcept nogil:
        cdef Py_ssize_t i, k, intercept
        self.run(SQUARES, squares)
        self.run(COUPLINGS, couplings)
        for k in range(self.classes):
            intercept = -1
            for i in range(self.starts[k], self.starts[k + 1]):
                if self.columns[i] == self.packed.width - 1:
                    intercept = self.places[i]
            for i in range(self.starts[k], self.starts[k + 1]):
                intercepts[self.places[i]] = intercept

    cdef void keep_curvatures(self) noexcept nogil:
        cdef size_t size = self.slopes.shape[0] * sizeof(double)
        if not self.is_quadratic:
            memcpy(<double*>self.kept.own, self.current.own, size)
        if self.classes > 1:
            memcpy(<double*>self.kept.probabilities, self.current.probabilities, size)

    cdef void add_hessian(self, Py_ssize_t first, double* out, Py_ssize_t pitch) noexcept nogil:
        self.add_columns(self.kept, first, out, pitch)

    cdef int write_dual_point(self, const Py_ssize_t* free, Py_ssize_t count,
                              double* out) except -1 nogil:
        cdef Py_ssize_t _
        for _ in range(MOST_CORRECTIONS):
            if count:
                self.newton_step(free, count)
                self.write_corrected(out)
            else:
                memcpy(out, &self.slopes[0], self.slopes.shape[0] * sizeof(double))
            if not self.terms.pin_strays(out):
                break
        return 0

    cdef void write_corrected(self, double* out) noexcept nogil:
        """The slopes as the step in `coefficients` would change them."""
        cdef Py_ssize_t height = self.packed.height, tile, k
        for tile in range(self.packed.tiles):
            for k in range(self.classes):
                self.packed.times(self.picked(tile, k), &self.coefficients[self.starts[k]],
                                  out + k * height + tile * self.packed.tile_height)
            self.subtract_weighted(tile * self.packed.tile_height, self.packed.rows_in(tile), out)

    cdef int newton_step(self, const Py_ssize_t* free, Py_ssize_t count) except -1 nogil:
        """Select the free variables, and put inverse(H) times their gradient in `coefficients`."""
        cdef double* step = &self.sums[0, 0]
        cdef double* border
        cdef double slope, curvature
        cdef Py_ssize_t first, stop, i
        if count == 1:  # a lone intercept, for which a whole panel is too dear
            self.select(free, 1)
            self.run(GRADIENT, &slope)
            self.run(SQUARES, &curvature)
            self.coefficients[0] = slope / curvature if curvature > 0 else 0
            return 0
        self.free_factor.size = 0
        for first from 0 <= first < count by WIDEST_BORDER:
            stop = min(first + WIDEST_BORDER, count)
            self.select(free, stop)
            border = self.free_factor.border(stop - first)
            self.add_columns(self.current, first, border, self.free_factor.pitch)
            for i in range(first, stop):  # a column of zeros stays where it is
                if not border[i * self.free_factor.pitch + i - first] > 0:
                    border[i * self.free_factor.pitch + i - first] = 1
            self.free_factor.extend(stop - first, RIDGE)
        self.run(GRADIENT, &self.coefficients[0])
        memcpy(step, &self.coefficients[0], count * sizeof(double))
        self.free_factor.solve(step)
        self.sort(step)
        return 0

    cdef void subtract_weighted(self, Py_ssize_t top, Py_ssize_t rows, double* z) noexcept nogil:
        """z = slopes - D z, on some rows."""
        cdef const double* slopes = &self.slopes[0]
        cdef const double* own = self.current.own
        cdef const double* probabilities = self.current.probabilities
        cdef const double* weights = &self.weights[top]
        cdef double* means = &self.scratch[0, 0]
        cdef Py_ssize_t i, k, at
        if self.classes == 1:
            for i in range(top, top + rows):
                z[i] = slopes[i] - own[i] * z[i]
            return
        memset(means, 0, rows * sizeof(double))
        for k in range(self.classes):
            at = k * self.packed.height + top
            for i in range(rows):
                means[i] += probabilities[at + i] * z[at + i]
        for k in range(self.classes):
            at = k * self.packed.height + top
            for i in range(rows):
                z[at + i] = (slopes[at + i]
                             - weights[i] * probabilities[at + i] * (z[at + i] - means[i]))

    cdef inline Py_ssize_t class_of(self, Py_ssize_t place) noexcept nogil:
        return <Py_ssize_t>((self.variables[place] + 0.5) / self.stride)  # quicker than integers

    cdef inline Picked picked(self, Py_ssize_t tile, Py_ssize_t k) noexcept nogil:
        return Picked(tile, self.starts[k + 1] - self.starts[k], &self.columns[self.starts[k]])

    cdef inline void sort(self, const double* x) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.count):
            self.coefficients[i] = x[self.places[i]]

    cdef double run(self, Pass what, double* out) noexcept nogil:
        """One pass over the selected columns. Blocks of tiles sum apart, and are added in order."""
        cdef double[MOST_BLOCKS] values
        cdef Py_ssize_t block, i
        values[0] = 0
        if self.calls_python and (what == VALUE or what == VALUE_AND_GRADIENT):
            self.run(SCORES, NULL)
            values[0] = self.terms.apply(0, self.packed.height, &self.slopes[0])
            if out:
                self.run(GRADIENT, out)
            return values[0]
        if self.threads > 1 and self.blocks > 1:
            for block in prange(self.blocks, num_threads=self.threads, schedule="static"):
                values[block] = self.run_block(what, block)
        else:
            for block in range(self.blocks):
                values[block] = self.run_block(what, block)
        for block in range(1, self.blocks):
            values[0] += values[block]
            add_multiple(&self.sums[0, 0], 1, &self.sums[block, 0], self.count)
        if out:
            for i in range(self.count):
                out[self.places[i]] = self.sums[0, i]
        return values[0]

    cdef double run_block(self, Pass what, Py_ssize_t block) noexcept nogil:
        cdef Py_ssize_t tiles = self.packed.tiles, height = self.packed.height
        cdef Py_ssize_t tile, top, stop, first, k
        cdef double* z = &self.slopes[0]
        cdef const double* u = self.current.own if what == COUPLINGS or what == SQUARES else z
        cdef double value = 0
        memset(&self.sums[block, 0], 0, self.count * sizeof(double))
        for tile in range(tiles * block // self.blocks, tiles * (block + 1) // self.blocks):
            top = tile * self.packed.tile_height
            stop = top + self.packed.rows_in(tile)
            if what == SCORES or what == VALUE or what == VALUE_AND_GRADIENT:
                for k in range(self.classes):
                    self.packed.times(self.picked(tile, k), &self.coefficients[self.starts[k]],
                                      z + k * height + top)
                if what == SCORES:
                    continue
                for first from top <= first < stop by TILE:
                    value += self.terms.apply(first, min(<Py_ssize_t>TILE, stop - first), z + first)
            if what != VALUE:
                for k in range(self.classes):
                    self.packed.add_dots(self.picked(tile, k), u + k * height + top,
                                         &self.sums[block, self.starts[k]], what == SQUARES)
        return value

    cdef void add_columns(self, Curvatures curvatures, Py_ssize_t first, double* out,
                          Py_ssize_t pitch) noexcept nogil:
        """Threads take panels of H's columns, so each entry is summed in the same order."""
        cdef int workers = min(self.threads, (self.count - first + PANEL - 1) // PANEL), worker
        if workers < 2:
            self.add_panels(curvatures, first, 0, 1, out, pitch)
            return
        for worker in prange(workers, num_threads=workers):
            self.add_panels(curvatures, first, worker, workers, out, pitch)

    cdef void add_panels(self, Curvatures curvatures, Py_ssize_t first, int worker, int workers,
                         double* out, Py_ssize_t pitch) noexcept nogil:
        cdef double* panel = &self.scratch[worker, -(<size_t>&self.scratch[worker, 0] // 8) % PANEL]
        cdef Py_ssize_t[PANEL] columns
        cdef Py_ssize_t tile, left, lane
        cdef Picked lanes
        for tile in range(self.packed.tiles):
            for left from first + worker * PANEL <= left < self.count by workers * PANEL:
                lanes = Picked(tile, min(<Py_ssize_t>PANEL, self.count - left), &columns[0])
                for lane in range(lanes.count):
                    columns[lane] = (self.variables[left + lane]
                                     - self.class_of(left + lane) * self.stride)
                if self.classes > 1:
                    self.add_coupled(curvatures, lanes, left, panel, out + left - first, pitch)
                    continue
                self.packed.write_panel(lanes, curvatures.own + tile * self.packed.tile_height,
                                        panel)
                self.packed.add_panel(Picked(tile, left + lanes.count, &self.columns[0]), panel,
                                      out + left - first, &self.places[0], pitch)

    cdef void add_coupled(self, Curvatures curvatures, Picked lanes, Py_ssize_t left, double* panel,
                          double* out, Py_ssize_t pitch) noexcept nogil:
        """One panel of H's columns from `left` on, with each class in turn."""
        cdef Py_ssize_t top = lanes.tile * self.packed.tile_height, height = self.packed.height
        cdef Py_ssize_t rows = self.packed.rows_in(lanes.tile), lane, at, i, k
        cdef double* plain = panel + PANEL * self.packed.tile_height
        cdef double* coupled = plain + PANEL * self.packed.tile_height  # -X w p, by its own class
        cdef const double* probabilities = curvatures.probabilities + top
        cdef const double* own = curvatures.own + top
        cdef Py_ssize_t[PANEL] offsets
        cdef const double* weights = &self.weights[top]
        cdef Picked picked
        for lane in range(PANEL):
            offsets[lane] = self.class_of(left + min(lane, lanes.count - 1)) * height
        self.packed.write_panel(lanes, &self.ones[0], plain)
        for i in range(rows):
            for lane from 0 <= lane < PANEL by LANES:
                at = i * PANEL + lane
                store(coupled + at,
                      load(plain + at) * pick(probabilities + i, offsets + lane) * -weights[i])
        for k in range(self.classes):
            picked = self.picked(lanes.tile, k)
            while picked.count and (self.places[self.starts[k] + picked.count - 1]
                                    >= left + lanes.count):
                picked.count -= 1  # below the diagonal
            if not picked.count:
                continue
            scale_rows(coupled, probabilities + k * height, rows, panel)
            for lane in range(lanes.count):
                if offsets[lane] == k * height:
                    for i in range(rows):
                        panel[i * PANEL + lane] = plain[i * PANEL + lane] * own[k * height + i]
            self.packed.add_panel(picked, panel, out, &self.places[self.starts[k]], pitch)


cdef inline void scale_rows(const double* panel, const double* factors, Py_ssize_t rows,
                            double* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(rows):
        store(out + i * PANEL, load(panel + i * PANEL) * factors[i])
        store(out + i * PANEL + LANES, load(panel + i * PANEL + LANES) * factors[i])
