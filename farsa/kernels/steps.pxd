from farsa.kernels.faces cimport Face
from farsa.kernels.objectives cimport Objective


cdef enum:
    PAIRS = 4  # more were measured to save next to nothing


cdef class Steps:
    cdef Face face
    cdef Objective objective
    cdef object poll
    cdef double[:, ::1] moves, changes, scratch
    cdef double[PAIRS] first_curvatures  # along each move, before it was cut down to a face
    cdef Py_ssize_t learnt
    cdef readonly Py_ssize_t hessians
    cdef double wanted  # the factor by which the gradient must still fall
    cdef double radius  # for any variable's move, in its unit; a subclass may ignore it
    cdef double passes  # the work of the last step, in evaluations
    cdef bint is_exact, is_rough, is_projected

    cdef void prepare(self) noexcept nogil
    cdef void renew(self) noexcept nogil
    cdef double propose(self, double* trial) except? -1 nogil
    cdef void precondition(self, double* v) noexcept nogil
    cdef double scaling(self, const double* change, double curvature) noexcept nogil
    cdef void learn(self, const double* move, const double* change) noexcept nogil
    cdef void direction(self, const double* residual, double* out) noexcept nogil


cdef inline double usable_curvature(double centred, double square, double root) noexcept nogil:
    """What centring leaves below 1e-8 of a column's curvature is rounding. Nor may saturated rows
    take it below 1e-10 of the usual one, whose root is given.
    """
    return max(centred, 1e-8 * square, 1e-10 * root * root)
