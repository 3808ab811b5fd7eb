from farsa.kernels.faces cimport Face
from farsa.kernels.objectives cimport Objective
from farsa.kernels.steps cimport Steps


cdef class Descent:
    cdef Face face
    cdef Objective objective
    cdef double[::1] trial, trial_gradient, move, change
    cdef double value, total, rounding, doubt
    cdef bint is_evaluated
    cdef Py_ssize_t evaluations

    cdef void evaluate(self) noexcept nogil
    cdef bint search(self, Steps steps) noexcept nogil
    cdef double reach(self, const double* move) noexcept nogil
    cdef void interpolate(self, double step, double trial_value) noexcept nogil
