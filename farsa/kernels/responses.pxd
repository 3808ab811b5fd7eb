from farsa.kernels.objectives cimport Objective


cdef class Responses(Objective):
    cdef const double[::1] origin, squares
    cdef readonly Py_ssize_t responses
    cdef Py_ssize_t stride, panels, room
    cdef int threads
    # The selection: its features, and each variable's place in a table.
    cdef Py_ssize_t[::1] features, cells, slots, numbers
    cdef Py_ssize_t width
    # The last point less the origin, on the features where that is not 0.
    cdef Py_ssize_t[::1] moved
    cdef Py_ssize_t moved_width
    cdef double[::1] moves, table
    cdef Py_ssize_t[::1] gram_places

    cdef void move_to(self, const double* x) noexcept nogil
    cdef void learn_gram(self, const Py_ssize_t* variables, Py_ssize_t count) noexcept nogil
    cdef const double* gram_row(self, Py_ssize_t feature) noexcept nogil
    cdef Py_ssize_t response_of(self, Py_ssize_t place) noexcept nogil
    cdef Py_ssize_t feature_of(self, Py_ssize_t place) noexcept nogil
