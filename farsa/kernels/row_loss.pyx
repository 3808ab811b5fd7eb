"""What the kernel of any loss with rows builds on. A subclass writes `apply` and `conjugate`."""

from cython.parallel cimport prange

import numpy as np

from farsa.kernels.blocks cimport TILE, block_start, count_blocks, team
from farsa.kernels.simd cimport LANES, add_multiple, load_some, store_some, total


cdef class RowLoss(RowMap):
    """A weighted sum of one term a row. It keeps the first two derivatives with respect to z."""

    def __init__(self, y, weights, offset=None, curvatures=None):
        self.y, self.weight, self.offset = y, weights, offset
        arrays = np.empty((2 if curvatures is None else 1, len(y)))
        self.slope = self.slopes = arrays[0]
        self.curvatures = arrays[1] if curvatures is None else curvatures
        cdef const double[::1] view = self.curvatures
        self.curvature = <double*>&view[0]

    cdef void add_offset(self, Py_ssize_t first, Py_ssize_t count, double* z) noexcept nogil:
        if self.offset is not None:
            add_multiple(z, 1, &self.offset[first], count)

    cdef void conjugate(self, Py_ssize_t first, Py_ssize_t count, double* slopes) noexcept nogil:
        """Overwrite each unweighted slope t with the least of term(z) - t z: minus the conjugate.

        With several classes, `first` counts through one class after another.
        """

    cdef int pin_strays(self, const double* u) except -1 nogil:
        """u is the slopes after a correction. Where it has left the conjugate's domain, move the
        slope to the edge and remove the curvature, so that the next correction leaves the row
        alone. Returns the number of such rows.
        """
        return 0

    def dual_values(self, const double[:, ::1] table, const double[::1] scales):
        """For each row u of the table, minus the conjugate of the whole sum at scale * u."""
        cdef Py_ssize_t height = self.y.shape[0], blocks = count_blocks(4. * height, 0), task, k
        cdef double[:, ::1] sums = np.empty((table.shape[0], blocks))
        cdef Py_ssize_t tasks = table.shape[0] * blocks
        cdef int threads = team(min(tasks, count_blocks(4. * table.shape[0] * table.shape[1], 0)))
        for task in prange(tasks, nogil=True, num_threads=threads, schedule="static"):
            k = task // blocks
            sums[k, task % blocks] = dual_value(
                self, &table[k, 0], scales[k], block_start(task % blocks, blocks, height),
                block_start(task % blocks + 1, blocks, height), table.shape[1] // height)
        return sums.base.sum(axis=1) if blocks > 1 else sums.base[:, 0]


cdef double dual_value(RowLoss loss, const double* u, double scale, Py_ssize_t start,
                       Py_ssize_t stop, Py_ssize_t classes) noexcept nogil:
    """The sum is Kahan's: over many like terms, rounding errors would add up to a false gap."""
    cdef vec zero = splat(0), value = zero, lost = zero, weight, term
    cdef double[TILE] tile
    cdef Py_ssize_t label, first, count, at, i
    for label in range(classes):
        for first from start <= first < stop by TILE:
            count, at = min(<Py_ssize_t>TILE, stop - first), label * loss.y.shape[0] + first
            for i from 0 <= i < count by LANES:
                weight = load_some(&loss.weight[first + i], count - i)
                term = load_some(u + at + i, count - i) * scale / weight
                store_some(tile + i, if_less(zero, weight * scale, term, zero), LANES)
            loss.conjugate(at, count, tile)
            for i from 0 <= i < count by LANES:
                weight = load_some(&loss.weight[first + i], count - i)
                term = weight * load_some(tile + i, count - i) - lost
                lost, value = ((value + term) - value) - term, value + term
    return total(value) if total(value) < INFINITY else -INFINITY  # -inf has turned into NaN
