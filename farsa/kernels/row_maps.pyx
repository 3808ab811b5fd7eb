"""What a pass does to each row between the products X v and X'u: the losses, chiefly."""

from cython.parallel cimport prange

import numpy as np

from farsa.kernels.blocks cimport MOST_BLOCKS, TILE, block_start, count_blocks, team
from farsa.kernels.simd cimport (LANES, add_multiple, exp, if_less, load_some, log, magnitude,
                                 splat, store_some, total, vec)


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


cdef class RowLoss(RowMap):
    """A weighted sum of one term a row. It keeps the first two derivatives with respect to z."""

    cdef readonly object slopes
    cdef double[::1] slope
    cdef const double[::1] y, weight, offset

    def __init__(self, y, weights, offset=None, curvatures=None):
        self.y, self.weight, self.offset = y, weights, offset
        arrays = np.empty((2 if curvatures is None else 1, len(y)))
        self.slope = self.slopes = arrays[0]
        set_curvatures(self, arrays[1] if curvatures is None else curvatures)

    cdef void add_offset(self, Py_ssize_t first, Py_ssize_t count, double* z) noexcept nogil:
        if self.offset is not None:
            add_multiple(z, 1, &self.offset[first], count)


cdef class SquaredError(RowLoss):
    """(z - y)^2 / 2."""

    def __init__(self, y, weights, offset=None):
        super().__init__(y, weights, offset, weights)

    cdef double apply(self, Py_ssize_t first, Py_ssize_t count, double* z) noexcept nogil:
        cdef vec value = splat(0), residual, slope
        cdef Py_ssize_t i, left
        self.add_offset(first, count, z)
        for i from 0 <= i < count by LANES:
            left = count - i
            residual = load_some(z + i, left) - load_some(&self.y[first + i], left)
            slope = load_some(&self.weight[first + i], left) * residual
            value = value + slope * residual
            store_some(z + i, slope, left)
            store_some(&self.slope[first + i], slope, left)
        return total(value) / 2


cdef class LogisticError(RowLoss):
    """log(1 + exp(-y z)), for y = -1 or 1."""

    cdef double apply(self, Py_ssize_t first, Py_ssize_t count, double* z) noexcept nogil:
        cdef vec zero = splat(0), value = zero, y, weight, margin, odds, likelier, rarer, slope
        cdef double[TILE] odds_of
        cdef Py_ssize_t i, left
        self.add_offset(first, count, z)
        # Two short loops overlap their iterations better than one long one.
        for i from 0 <= i < count by LANES:
            store_some(odds_of + i, exp(-magnitude(load_some(z + i, count - i))), LANES)
        for i from 0 <= i < count by LANES:
            left = count - i
            y = load_some(&self.y[first + i], left)
            weight = load_some(&self.weight[first + i], left)
            margin, odds = y * load_some(z + i, left), load_some(odds_of + i, LANES)
            value = value + weight * (log(1. + odds, odds) - if_less(margin, zero, margin, zero))
            likelier = splat(1) / (1. + odds)
            rarer = odds * likelier
            slope = -y * weight * if_less(margin, zero, likelier, rarer)
            # A row far on the wrong side keeps some curvature, or Newton's step would overflow.
            rarer = if_less(margin, splat(-27), splat(2e-12), rarer)
            store_some(z + i, slope, left)
            store_some(&self.slope[first + i], slope, left)
            store_some(self.curvature + first + i, weight * likelier * rarer, left)
        return total(value)


cdef class PoissonError(RowLoss):
    """exp(z) - y z."""

    cdef double apply(self, Py_ssize_t first, Py_ssize_t count, double* z) noexcept nogil:
        cdef vec zero = splat(0), value = zero, weight, at, mean, observed
        cdef Py_ssize_t i, left
        self.add_offset(first, count, z)
        for i from 0 <= i < count by LANES:
            left = count - i
            weight, at = load_some(&self.weight[first + i], left), load_some(z + i, left)
            mean = if_less(zero, weight, weight * exp(at), zero)  # 0, even if exp overflows
            observed = weight * load_some(&self.y[first + i], left)
            value = value + (mean - observed * at)
            store_some(z + i, mean - observed, left)
            store_some(&self.slope[first + i], mean - observed, left)
            # Far below its count, a row keeps some curvature, or Newton's step would overflow.
            observed = observed * 2e-12
            store_some(self.curvature + first + i, if_less(mean, observed, observed, mean), left)
        return total(value)


cdef class Entropy(RowMap):
    """The logistic loss's dual value at u = scale * slopes: the entropy of |u| / weight."""

    cdef const double[::1] slope, weight
    cdef double scale

    def __init__(self, slopes, weights, scale):
        self.slope, self.weight, self.scale = slopes, weights, scale

    cdef double apply(self, Py_ssize_t first, Py_ssize_t count, double* _z) noexcept nogil:
        cdef vec zero = splat(0), one = splat(1), value = zero, weight, p
        cdef Py_ssize_t i
        for i from 0 <= i < count by LANES:
            weight = load_some(&self.weight[first + i], count - i)
            p = magnitude(load_some(&self.slope[first + i], count - i)) * self.scale
            p = p / if_less(zero, weight, weight, one)
            p = if_less(p, one, p, one)
            value = value - weight * (p * log(p, p - 1.) + (1. - p) * log(1. - p, -p))
        return total(value)
