from farsa.kernels.faces cimport Face
from farsa.kernels.objectives cimport Objective


cdef enum:
    PAIRS = 4  # more were measured to save next to nothing


cdef class Steps:
    cdef Face face
    cdef Objective objective
    cdef object poll
    cdef double[:, ::1] moves, changes, scratch
    cdef Py_ssize_t learnt
    cdef readonly Py_ssize_t hessians
    cdef bint is_exact, is_rough, is_projected

    cdef void prepare(self) noexcept nogil
    cdef void renew(self) noexcept nogil
    cdef double propose(self, double* trial) except? -1 nogil
    cdef void precondition(self, double* v) noexcept nogil
    cdef double scaling(self, const double* change, double curvature) noexcept nogil
    cdef void learn(self, const double* move, const double* change) noexcept nogil
    cdef void direction(self, const double* residual, double* out) noexcept nogil
