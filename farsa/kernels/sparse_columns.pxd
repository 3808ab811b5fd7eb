from libc.stdint cimport int32_t

from farsa.kernels.packed cimport Packed


cdef struct Column:
    Py_ssize_t length
    int32_t* rows
    double* values


cdef class SparseColumns:
    cdef Packed packed
    cdef list chunks
    cdef Column* copies
    cdef Column room  # what is left of the last chunk

    cdef int fetch(self, Py_ssize_t column, Column* out) except -1 nogil


cdef inline double column_dot(Column column, const double* u) noexcept nogil:
    cdef Py_ssize_t whole = column.length - column.length % 4, k, lane
    cdef double[4] sums = [0, 0, 0, 0]
    for k from 0 <= k < whole by 4:
        for lane in range(4):
            sums[lane] += u[column.rows[k + lane]] * column.values[k + lane]
    for k in range(whole, column.length):
        sums[0] += u[column.rows[k]] * column.values[k]
    return (sums[0] + sums[1]) + (sums[2] + sums[3])


cdef inline void add_column(Column column, double factor, double* z) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(column.length):
        z[column.rows[k]] += factor * column.values[k]


cdef inline void add_weighted_column(Column column, double factor, const double* weights,
                                     double* u) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(column.length):
        u[column.rows[k]] += factor * column.values[k] * weights[column.rows[k]]
