cdef class Objective:
    cdef readonly bint is_quadratic
    cdef double misfit  # as `PackedLoss.misfit`, for a loss that finds it at each evaluation
    cdef const Py_ssize_t* variables
    cdef Py_ssize_t count

    cdef void select(self, const Py_ssize_t* variables, Py_ssize_t count) noexcept nogil
    cdef double evaluate(self, const double* x, double* gradient) noexcept nogil
    cdef void gradient(self, double* out) noexcept nogil
    cdef void diagonal(self, double* squares, double* couplings,
                       Py_ssize_t* intercepts) noexcept nogil
    cdef void keep_curvatures(self) noexcept nogil
    cdef void add_hessian(self, Py_ssize_t first, double* out, Py_ssize_t pitch) noexcept nogil
    cdef int write_dual_point(self, const Py_ssize_t* free, Py_ssize_t count,
                              double* out) except -1 nogil
