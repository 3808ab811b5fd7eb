from cython cimport floating

from farsa.kernels.rows cimport Rows


cdef class DenseRows(Rows):
    cdef object array, columns
    cdef const void* data
    cdef bint single  # the entries are float32
    cdef bint by_columns  # a column's entries are adjacent
    cdef Py_ssize_t row_step
    cdef Py_ssize_t ahead  # how far to prefetch, in entries
    cdef const Py_ssize_t[::1] column_offsets, row_offsets
    cdef const double[::1] centres  # taken from the columns in a Gram matrix, and only there
    cdef const Py_ssize_t* picks  # column_offsets, or NULL where the columns are adjacent


cdef struct Tile:
    # Chosen rows, each with a factor, to be copied in the order (by rows or columns) of the source.
    Py_ssize_t count
    const Py_ssize_t* rows
    const double* row_factors
    const double* column_factors


cdef void copy_tile(DenseRows matrix, Tile tile, Py_ssize_t first, Py_ssize_t stop,
                    floating* out) noexcept nogil
