"""Terms that are a square in one piece and straight in the others.

A straight piece reports a trace of the curvature that it would need if its row were to move to
the square. Damping scales that up; as it is, it is too small to change a step.
"""

from libc.math cimport copysign, fabs

from farsa.kernels.row_loss cimport RowLoss, in_domain
from farsa.kernels.simd cimport (LANES, if_less, larger, load_some, magnitude, splat, store_some,
                                 total, vec)

cdef double FAINT = 1e-15  # so that correcting a dual point moves such a row by rounding at most

TRACE = FAINT


cdef class HuberError(RowLoss):
    """r^2 / 2 up to |r| = delta, and straight from there, with r = z - y."""

    cdef double delta

    def __init__(self, y, weights, offset, double delta):
        super().__init__(y, weights, offset)
        self.delta = delta

    cdef double apply(self, Py_ssize_t first, Py_ssize_t count, double* z) noexcept nogil:
        cdef vec value = splat(0), delta = splat(self.delta), weight, residual, size, clipped
        cdef vec trace = FAINT * delta
        cdef Py_ssize_t i, left
        self.add_offset(first, count, z)
        for i from 0 <= i < count by LANES:
            left = count - i
            weight = load_some(&self.weight[first + i], left)
            residual = load_some(z + i, left) - load_some(&self.y[first + i], left)
            size, clipped = magnitude(residual), -larger(-larger(residual, -delta), -delta)
            value = value + weight * clipped * (residual - 0.5 * clipped)
            store_some(z + i, weight * clipped, left)
            store_some(&self.slope[first + i], weight * clipped, left)
            weight = weight * if_less(delta, size, trace / size, splat(1))
            store_some(self.curvature + first + i, weight, left)
        return total(value)

    cdef void conjugate(self, Py_ssize_t first, Py_ssize_t count, double* slopes) noexcept nogil:
        cdef vec delta = splat(self.delta), t, value
        cdef Py_ssize_t i
        for i from 0 <= i < count by LANES:
            t = load_some(slopes + i, LANES)
            value = -t * (0.5 * t + load_some(&self.y[first + i], count - i))
            store_some(slopes + i, in_domain(delta - magnitude(t), delta, value), LANES)

    cdef int pin_strays(self, const double* u) except -1 nogil:
        cdef double edge = self.delta * (1 + FAINT)
        cdef Py_ssize_t i
        cdef int strays = 0
        for i in range(self.y.shape[0]):
            if fabs(u[i]) > edge * self.weight[i]:
                self.slope[i], self.curvature[i] = copysign(self.delta * self.weight[i], u[i]), 0
                strays += 1
        return strays


cdef class HingeError(RowLoss):
    """max(0, 1 - y z)^2, for y = -1 or 1."""

    cdef double apply(self, Py_ssize_t first, Py_ssize_t count, double* z) noexcept nogil:
        cdef vec zero = splat(0), value = zero, trace = splat(FAINT), twice, y, short, beyond
        cdef Py_ssize_t i, left
        self.add_offset(first, count, z)
        for i from 0 <= i < count by LANES:
            left = count - i
            twice = 2. * load_some(&self.weight[first + i], left)
            y = load_some(&self.y[first + i], left)
            short = 1. - y * load_some(z + i, left)  # of the margin
            beyond, short = 1. - short, if_less(short, zero, zero, short)
            value = value + twice * short * short
            store_some(z + i, -twice * y * short, left)
            store_some(&self.slope[first + i], -twice * y * short, left)
            twice = twice * if_less(zero, short, splat(1), trace / (beyond * beyond))
            store_some(self.curvature + first + i, twice, left)
        return total(value) / 2

    cdef void conjugate(self, Py_ssize_t first, Py_ssize_t count, double* slopes) noexcept nogil:
        cdef vec lack
        cdef Py_ssize_t i
        for i from 0 <= i < count by LANES:
            lack = -0.5 * load_some(slopes + i, LANES) * load_some(&self.y[first + i], count - i)
            store_some(slopes + i, in_domain(lack, splat(1), lack * (2. - lack)), LANES)

    cdef int pin_strays(self, const double* u) except -1 nogil:
        cdef Py_ssize_t i
        cdef int strays = 0
        for i in range(self.y.shape[0]):
            if u[i] * self.y[i] > FAINT * self.weight[i]:
                self.slope[i] = self.curvature[i] = 0
                strays += 1
        return strays
