"""The terms of the generalised linear models."""

from farsa.kernels.blocks cimport TILE
from farsa.kernels.row_loss cimport RowLoss, in_domain, with_least_curvature
from farsa.kernels.simd cimport (LANES, dot, exp, if_less, larger, load_some, log, magnitude,
                                 splat, store_some, total, vec)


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

    cdef void conjugate(self, Py_ssize_t first, Py_ssize_t count, double* slopes) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(count):
            slopes[i] *= -(0.5 * slopes[i] + self.y[first + i])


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

    cdef void conjugate(self, Py_ssize_t first, Py_ssize_t count, double* slopes) noexcept nogil:
        cdef vec one = splat(1), given, p
        cdef Py_ssize_t i
        for i from 0 <= i < count by LANES:
            # The probability of the wrong class, whose entropy this is.
            given = -load_some(slopes + i, LANES) * load_some(&self.y[first + i], count - i)
            p = larger(if_less(given, one, given, one), splat(0))
            p = -(p * log(p, p - 1.) + (1. - p) * log(1. - p, -p))
            store_some(slopes + i, in_domain(given * (1. - given), one, p), LANES)


cdef class PoissonError(RowLoss):
    """exp(z) - y z."""

    cdef double mean_y

    def dual_values(self, table, scales):
        self.mean_y = dot(&self.weight[0], &self.y[0], self.y.shape[0])
        return super().dual_values(table, scales)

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
            store_some(self.curvature + first + i, with_least_curvature(mean, observed), left)
        return total(value)

    cdef void conjugate(self, Py_ssize_t first, Py_ssize_t count, double* slopes) noexcept nogil:
        cdef vec y, given, mean
        cdef vec typical = splat(self.mean_y)  # for the rounding in u where y is 0
        cdef Py_ssize_t i
        for i from 0 <= i < count by LANES:
            y = load_some(&self.y[first + i], count - i)
            given = y + load_some(slopes + i, LANES)
            mean = larger(given, splat(0))
            mean = mean * (1. - log(mean, mean - 1.))
            store_some(slopes + i, in_domain(given, y + typical, mean), LANES)
