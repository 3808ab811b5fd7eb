"""Some entries of W V W, for a dense symmetric W and a sparse symmetric V."""

from cython.parallel cimport prange
from libc.string cimport memset

import numpy as np

from farsa.kernels.blocks cimport count_blocks, team
from farsa.kernels.simd cimport add_multiple, dot


cdef enum:
    STRIP = 8  # rows of W V that are transposed together: a cache line


def sandwich(const double[:, ::1] outer, const Py_ssize_t[::1] starts,
             const Py_ssize_t[::1] indices, const double[::1] values,
             const Py_ssize_t[::1] rows, const Py_ssize_t[::1] columns):
    """(W V W)[rows, columns], with V as CSR arrays."""
    cdef Py_ssize_t size = outer.shape[0], first, count, i, j, k
    cdef double[:, ::1] left = np.empty((size, size)), right = np.empty((size, size))
    cdef double[::1] result = np.empty(rows.shape[0])
    cdef int threads = team(count_blocks(size * (size + rows.shape[0] / 2), 0))
    for first in prange(0, size, 8, nogil=True, num_threads=threads, schedule="dynamic"):
        count = min(<Py_ssize_t>STRIP, size - first)
        for i in range(first, first + count):
            memset(&right[i, 0], 0, size * sizeof(double))
            for k in range(starts[i], starts[i + 1]):
                if values[k] != 0:
                    add_multiple(&right[i, 0], values[k], &outer[indices[k], 0], size)
        for j in range(size):
            for i in range(first, first + count):
                left[j, i] = right[i, j]
    for k in prange(rows.shape[0], nogil=True, num_threads=threads, schedule="static"):
        result[k] = dot(&left[rows[k], 0], &outer[columns[k], 0], size)
    return result.base
