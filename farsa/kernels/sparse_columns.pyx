"""Whole sparse columns, scaled but not centred, each copied out of its tiles when first needed.

A coordinate sweep reads one column at a time, and would wait for memory at each of its tiles.
"""

from libc.stdint cimport int32_t

import numpy as np

from farsa.kernels.packed cimport Packed


cdef enum:
    CHUNK = 1 << 15  # entries that are set aside at once, beyond a full column


cdef class SparseColumns:
    def __init__(self, Packed packed):
        self.packed, self.chunks = packed, []
        self.copies = <Column*>zeros(self.chunks, packed.width * sizeof(Column))

    cdef int fetch(self, Py_ssize_t column, Column* out) except -1 nogil:
        cdef Column* copy = self.copies + column
        cdef Py_ssize_t size = CHUNK + 2 * self.packed.height
        if not copy.rows:
            if self.room.length < self.packed.height:
                with gil:
                    self.room = Column(size, <int32_t*>zeros(self.chunks, size * sizeof(int32_t)),
                                       <double*>zeros(self.chunks, size * sizeof(double)))
            copy[0] = self.room
            copy.length = size = self.packed.copy_nonzeros(column, copy.rows, copy.values)
            self.room = Column(self.room.length - size, copy.rows + size, copy.values + size)
        out[0] = copy[0]
        return 0


cdef void* zeros(list chunks, Py_ssize_t size) except NULL:
    cdef unsigned char[::1] memory = np.zeros(size, np.uint8)
    chunks.append(memory)
    return &memory[0]
