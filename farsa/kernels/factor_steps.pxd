from farsa.kernels.steps cimport Steps


cdef class ActiveSetSteps(Steps):
    cdef int admit(self) except -1 nogil
    cdef int drop(self) except -1 nogil
    cdef bint reaches_radius(self, double* trial, const double* direction,
                             double step) noexcept nogil
