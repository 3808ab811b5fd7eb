cdef enum:
    BLOCK = 192  # rows: BLAS runs at full speed on these, and two threads still get their fill


cdef int factorise_by_blocks(double* matrix, int size, int threads) noexcept nogil
