cimport cython


@cython.final
cdef class PartialLikelihood:
    cdef readonly object slopes, curvatures
    cdef double[::1] slope, curvature
    cdef Py_ssize_t size, terms
    cdef double constant, event_weight
    # For each row in the order of the risk sets:
    cdef const Py_ssize_t[::1] rows
    cdef const double[::1] shift, observed, same_stratum
    cdef double[::1] hazard, level, carry, sums
    # For each event:
    cdef const Py_ssize_t[::1] place, before, last
    cdef const double[::1] multiplicity, tied_part, rest_part, portion
    cdef double[::1] rest_factor, inverse, scratch
    cdef bint is_levelled

    cdef double evaluate(self, const double* z) noexcept nogil
    cdef double exponentiate(self, const double* z) noexcept nogil
    cdef void follow_running_maximum(self) noexcept nogil
    cdef void spread(self, const double* coefficients) noexcept nogil
    cdef double find_pearson(self) noexcept nogil
    cdef void weigh_vector(self, const double* v, double* out) noexcept nogil
    cdef void weigh_panel(self, double* panel, double* work) noexcept nogil
