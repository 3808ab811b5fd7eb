from farsa.kernels.steps cimport Steps


cdef enum:
    # Of many violators, most are content once the worst have moved. So at one time no more enter
    # than this many, and a third as many as are there already.
    ADMITTED = 16


cdef class ActiveSetSteps(Steps):
    cdef int admit(self) except -1 nogil
    cdef int drop(self) except -1 nogil
    cdef double follow(self, double* trial, double decrease) except? -1 nogil
    cdef bint reaches_radius(self, double* trial, const double* direction,
                             double step) noexcept nogil
