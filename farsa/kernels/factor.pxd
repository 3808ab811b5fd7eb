cdef class Factor:
    cdef object memory
    cdef double* entries
    cdef int size, pitch

    cdef double* border(self, Py_ssize_t count) except NULL nogil
    cdef void extend(self, int count, double ridge) noexcept nogil
    cdef void remove(self, Py_ssize_t column) noexcept nogil
    cdef void solve(self, double* v) noexcept nogil


cdef enum:
    WIDEST_BORDER = 64  # columns: enough for BLAS to run at full speed
