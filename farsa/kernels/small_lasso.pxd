cimport cython


@cython.final
cdef class Lasso:
    cdef double[::1] gram, factor  # packed for the present size
    cdef double[::1] x, fit, lower, upper, trial
    cdef Py_ssize_t[::1] support
    cdef Py_ssize_t size

    cdef int resize(self, Py_ssize_t size) except -1 nogil
    cdef bint solve(self, double allowance) noexcept nogil
    cdef bint descend(self, double allowance) noexcept nogil
    cdef void coordinate_pass(self) noexcept nogil
    cdef bint minimise_on_support(self) noexcept nogil
    cdef bint crosses(self, Py_ssize_t i, double new) noexcept nogil
    cdef double bound(self, Py_ssize_t i) noexcept nogil
    cdef bint factorise(self, int count) noexcept nogil
    cdef void decouple(self, Py_ssize_t gone, Py_ssize_t count) noexcept nogil
    cdef void newton(self, Py_ssize_t count) noexcept nogil
    cdef void refit(self) noexcept nogil
    cdef double residual(self) noexcept nogil
