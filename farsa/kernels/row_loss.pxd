from libc.math cimport INFINITY

from farsa.kernels.row_maps cimport RowMap
from farsa.kernels.simd cimport if_less, splat, vec


cdef class RowLoss(RowMap):
    cdef readonly object slopes
    cdef double[::1] slope
    cdef const double[::1] y, weight, offset

    cdef void add_offset(self, Py_ssize_t first, Py_ssize_t count, double* z) noexcept nogil
    cdef void conjugate(self, Py_ssize_t first, Py_ssize_t count, double* slopes) noexcept nogil
    cdef int pin_strays(self, const double* u) except -1 nogil


cdef inline vec in_domain(vec margin, vec size, vec value) noexcept nogil:
    """The value, or minus infinity where the margin is below 0 by more than rounding explains."""
    return if_less(margin, size * -2e-15, splat(-INFINITY), value)


cdef inline vec with_least_curvature(vec curvature, vec slope) noexcept nogil:
    """A steep row keeps this fraction of its slope, or Newton's step would overflow."""
    return if_less(curvature, slope * 2e-12, slope * 2e-12, curvature)
