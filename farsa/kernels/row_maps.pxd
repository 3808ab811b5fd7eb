cdef class RowMap:
    cdef readonly object curvatures
    cdef double* curvature

    cdef double apply(self, Py_ssize_t first, Py_ssize_t count, double* z) noexcept nogil
