from libc.stdint cimport int32_t


cdef class Rows:
    cdef readonly Py_ssize_t height, width
    cdef readonly double work  # of one product
    cdef Py_ssize_t tile  # rows that stay in cache between the stages of a pass
    cdef Py_ssize_t least_rows  # in a block

    cdef void times(self, Py_ssize_t first, Py_ssize_t count, const double* v, double* z,
                    bint squared) noexcept nogil
    cdef void add_transposed(self, Py_ssize_t first, Py_ssize_t count, const double* u,
                             double* out, bint squared) noexcept nogil
    cdef void add_gram(self, Py_ssize_t first, Py_ssize_t count, const double* weights,
                       double* out, double* scratch) noexcept nogil
    cdef void copy_columns(self, const Py_ssize_t* rows, const double* factors, Py_ssize_t count,
                           double* out) noexcept nogil
    cdef void expect_rows(self, Py_ssize_t first, Py_ssize_t stop) noexcept nogil
    cdef Py_ssize_t entries(self, Py_ssize_t row, int32_t* columns, double* values) noexcept nogil
    cdef Py_ssize_t blocks(self, double least_work) noexcept nogil
