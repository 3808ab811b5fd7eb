"""The `Objective` of Cox's model, on packed columns. Its rows are coupled, so an evaluation has
three stages: all of z, the running sums over the risk sets, and the gradient.
"""

from cython cimport final
from cython.parallel cimport prange
from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

import numpy as np

from farsa.kernels.blocks cimport count_blocks, team
from farsa.kernels.factor cimport WIDEST_BORDER, Factor
from farsa.kernels.objectives cimport Objective
from farsa.kernels.packed cimport Packed, Picked
from farsa.kernels.risk_sets cimport PartialLikelihood
from farsa.kernels.simd cimport PANEL, add_multiple, dot, sum_of


cdef enum:
    MOST_BLOCKS = 16

cdef double RIDGE = 1e-13  # for the free variables' H, which may be singular
# Over the loss's height above its floor. Beyond it the driver's other bound on the gap is the
# better.
cdef double MOST_MISFIT = 1e8


@final
cdef class CoxObjective(Objective):
    """A dual point has an entry for each row, and then the two numbers of a `Distance`."""

    cdef Packed packed
    cdef PartialLikelihood current, kept
    cdef Factor free_factor
    cdef double floor
    cdef Py_ssize_t blocks
    cdef int threads
    cdef Py_ssize_t[::1] places, idle_rows
    cdef double[::1] z, change, step, ones
    cdef double[:, ::1] sums, scratch

    def __init__(self, Packed packed, sets):
        self.packed, self.floor, self.free_factor = packed, sets.floor, Factor()
        self.current = PartialLikelihood(sets, packed.height)
        self.kept = PartialLikelihood(sets, packed.height)
        self.z, self.change = np.zeros((2, packed.height))
        self.ones = np.ones(packed.tile_height)
        self.idle_rows = np.flatnonzero(np.bincount(sets.rows, minlength=packed.height) == 0)

    def reserve(self, variables, double work=0):
        """`work` is the nanoseconds of a typical evaluation."""
        cdef Py_ssize_t size = len(variables)
        self.packed.pack(variables)
        self.blocks = min(count_blocks(work, 0), self.packed.tiles, <Py_ssize_t>MOST_BLOCKS)
        self.threads = team(count_blocks(work, 0))
        self.places, self.step = np.arange(size), np.empty(size + 8)
        self.sums = np.empty((self.blocks, size + 8))
        if self.scratch is None or self.scratch.shape[0] < self.threads:
            self.scratch = np.empty((self.threads, PANEL * (3 * self.packed.height + 1)))

    def hessian(self, const Py_ssize_t[::1] variables, PartialLikelihood terms):
        """On the reserved variables, at the point of `terms`."""
        cdef Py_ssize_t size = variables.shape[0], i, j
        cdef double[:, ::1] matrix = np.zeros((size, size + PANEL))
        with nogil:
            self.select(&variables[0], size)
            self.add_columns(terms, 0, &matrix[0, 0], size + PANEL)
            for i in range(size):
                for j in range(i):
                    matrix[i, j] = matrix[j, i]
        return matrix.base[:, :size].copy()

    cdef double evaluate(self, const double* x, double* gradient) noexcept nogil:
        self.times(x, &self.z[0])
        cdef double value = self.current.evaluate(&self.z[0])
        self.misfit = min(self.current.find_pearson(), MOST_MISFIT * max(value - self.floor, 0.))
        self.gradient(gradient)
        return value

    cdef void gradient(self, double* out) noexcept nogil:
        self.dots(&self.current.slope[0], out, False)

    cdef void diagonal(self, double* squares, double* couplings,
                       Py_ssize_t* intercepts) noexcept nogil:
        """A bound: each column's variance under the expected events, over all risk sets at once."""
        cdef const double* expected = &self.current.curvature[0]
        cdef double events = sum_of(expected, self.packed.height)
        cdef Py_ssize_t i
        self.dots(expected, squares, True)
        self.dots(expected, couplings, False)
        for i in range(self.count):
            squares[i] -= couplings[i] * couplings[i] / events
            couplings[i], intercepts[i] = 0, -1

    cdef void keep_curvatures(self) noexcept nogil:
        self.kept.evaluate(&self.z[0])

    cdef void add_hessian(self, Py_ssize_t first, double* out, Py_ssize_t pitch) noexcept nogil:
        self.add_columns(self.kept, first, out, pitch)

    cdef int write_dual_point(self, const Py_ssize_t* free, Py_ssize_t count,
                              double* out) except -1 nogil:
        cdef Py_ssize_t height = self.packed.height, i
        cdef double* change = &self.change[0]
        cdef double top = -INFINITY, bottom = INFINITY
        memset(out, 0, (height + 1) * sizeof(double))
        if count:
            self.newton_step(free, count)
            self.times(&self.step[0], change)
            self.current.weigh_vector(change, out)
            for i in range(self.current.size):
                top = max(top, change[self.current.rows[i]])
                bottom = min(bottom, change[self.current.rows[i]])
            out[height] = max(dot(change, out, height), 0.) if top - bottom <= 1 else INFINITY
        for i in range(height):
            out[i] = self.current.slope[i] - out[i]
        out[height + 1] = self.current.find_pearson()
        return 0

    cdef int newton_step(self, const Py_ssize_t* free, Py_ssize_t count) except -1 nogil:
        """Select the free variables, and put inverse(H) times their gradient in `step`."""
        cdef double* border
        cdef Py_ssize_t first, stop, i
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
        self.gradient(&self.step[0])
        self.free_factor.solve(&self.step[0])
        return 0

    cdef void times(self, const double* x, double* z) noexcept nogil:
        cdef Py_ssize_t tile
        if self.threads > 1 and self.blocks > 1:
            for tile in prange(self.packed.tiles, num_threads=self.threads, schedule="static"):
                self.packed.times(self.picked(tile), x, z + tile * self.packed.tile_height)
        else:
            for tile in range(self.packed.tiles):
                self.packed.times(self.picked(tile), x, z + tile * self.packed.tile_height)

    cdef void dots(self, const double* u, double* out, bint squared) noexcept nogil:
        """X'u. Blocks of tiles sum apart, and are added in order."""
        cdef Py_ssize_t block
        if self.threads > 1 and self.blocks > 1:
            for block in prange(self.blocks, num_threads=self.threads, schedule="static"):
                self.block_dots(block, u, squared)
        else:
            for block in range(self.blocks):
                self.block_dots(block, u, squared)
        memcpy(out, &self.sums[0, 0], self.count * sizeof(double))
        for block in range(1, self.blocks):
            add_multiple(out, 1, &self.sums[block, 0], self.count)

    cdef void block_dots(self, Py_ssize_t block, const double* u, bint squared) noexcept nogil:
        cdef Py_ssize_t tiles = self.packed.tiles, tile
        memset(&self.sums[block, 0], 0, self.count * sizeof(double))
        for tile in range(tiles * block // self.blocks, tiles * (block + 1) // self.blocks):
            self.packed.add_dots(self.picked(tile), u + tile * self.packed.tile_height,
                                 &self.sums[block, 0], squared)

    cdef void add_columns(self, PartialLikelihood terms, Py_ssize_t first, double* out,
                          Py_ssize_t pitch) noexcept nogil:
        """Threads take panels of H's columns, so each entry is summed in the same order."""
        cdef int workers = min(self.threads, (self.count - first + PANEL - 1) // PANEL), worker
        if workers < 2:
            self.add_panels(terms, first, 0, 1, out, pitch)
            return
        for worker in prange(workers, num_threads=workers):
            self.add_panels(terms, first, worker, workers, out, pitch)

    cdef void add_panels(self, PartialLikelihood terms, Py_ssize_t first, int worker, int workers,
                         double* out, Py_ssize_t pitch) noexcept nogil:
        cdef double* panel = &self.scratch[worker, -(<size_t>&self.scratch[worker, 0] // 8) % PANEL]
        cdef double* work = panel + PANEL * self.packed.height
        cdef Py_ssize_t left, lanes, tile, i
        for left from first + worker * PANEL <= left < self.count by workers * PANEL:
            lanes = min(<Py_ssize_t>PANEL, self.count - left)
            for tile in range(self.packed.tiles):
                self.packed.write_panel(Picked(tile, lanes, self.variables + left), &self.ones[0],
                                        panel + tile * self.packed.tile_height * PANEL)
            for i in range(self.idle_rows.shape[0]):
                memset(panel + self.idle_rows[i] * PANEL, 0, PANEL * sizeof(double))
            terms.weigh_panel(panel, work)
            for tile in range(self.packed.tiles):
                self.packed.add_panel(Picked(tile, left + lanes, self.variables),
                                      panel + tile * self.packed.tile_height * PANEL,
                                      out + left - first, &self.places[0], pitch)

    cdef inline Picked picked(self, Py_ssize_t tile) noexcept nogil:
        return Picked(tile, self.count, self.variables)
