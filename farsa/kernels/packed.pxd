from libc.stdint cimport int32_t


cdef struct Picked:
    # Some columns, within one tile of rows.
    Py_ssize_t tile, count
    const Py_ssize_t* columns


cdef class Packed:
    cdef readonly Py_ssize_t height, width, tiles
    cdef readonly object costs
    cdef Py_ssize_t tile_height
    cdef const double[::1] centres, factors

    cdef Py_ssize_t rows_in(self, Py_ssize_t tile) noexcept nogil
    cdef void times(self, Picked picked, const double* x, double* z) noexcept nogil
    cdef void times_panel(self, Picked picked, const double* table, double* panel) noexcept nogil
    cdef void add_dots(self, Picked picked, const double* u, double* out,
                       bint squared) noexcept nogil
    cdef void add_panel(self, Picked picked, const double* panel, double* out,
                        const Py_ssize_t* places, Py_ssize_t pitch) noexcept nogil
    cdef void write_panel(self, Picked picked, const double* row_factors,
                          double* panel) noexcept nogil
    cdef void expand(self, Py_ssize_t tile, Py_ssize_t column, double* out) noexcept nogil
    cdef Py_ssize_t copy_nonzeros(self, Py_ssize_t column, int32_t* rows,
                                  double* values) noexcept nogil
