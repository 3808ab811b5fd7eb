cdef struct Duality:
    double scale  # of the slopes, which makes them a feasible dual point
    double conjugate  # of the penalty there
    double gap  # an estimate, which takes the loss's own part for a quadratic's


cdef inline bint has_arrived(double distance, double rate, double step) noexcept nogil:
    """Whether the step takes a distance to zero. Units within rounding of that arrive together."""
    return rate < 0 and distance <= -rate * step * (1 + 1e-12)


cdef class Face:
    cdef const double[:, ::1] weights
    cdef object memory
    cdef bint has_ridge, has_groups
    cdef bint has_conjugate  # that may be positive at a feasible dual point
    cdef double lam
    cdef Py_ssize_t size
    cdef Py_ssize_t[::1] variables, ends
    cdef double* up
    cdef double* down
    cdef double* ridge
    cdef double* root
    cdef double* x
    cdef double* gradient
    cdef double* moves
    cdef double* normal
    cdef double* residual
    cdef double* bend

    cdef void select(self, Py_ssize_t size) noexcept nogil
    cdef void locate(self, double fraction) noexcept nogil
    cdef double norms(self, const double* x) noexcept nogil
    cdef double pressure(self, double doubt, bint with_ridge) noexcept nogil
    cdef bint project(self, double* x) noexcept nogil
    cdef double boundary(self, const double* x, const double* direction) noexcept nogil
    cdef bint advance(self, double* x, const double* direction, double step) noexcept nogil
    cdef void add_turn(self, const double* x, double* out) noexcept nogil
    cdef void measures(self, double* squares) noexcept nogil
    cdef double penalty(self, const double* x) noexcept nogil
    cdef Duality duality(self, double loss, double doubt) noexcept nogil
    cdef double excess(self, double scale) noexcept nogil
