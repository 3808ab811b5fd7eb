"""Threaded set-up of the vectors that have one entry a row."""

from cython.parallel cimport prange

import numpy as np

from farsa.kernels.blocks cimport count_blocks, team


def filled(Py_ssize_t length, double value):
    cdef double[::1] out = np.empty(length)
    cdef Py_ssize_t i
    cdef int threads = team(count_blocks(length / 2, 0))
    for i in prange(length, nogil=True, num_threads=threads, schedule="static"):
        out[i] = value
    return out.base


def two_values(const double[::1] y):
    """(low, high, signs) if y holds just two values, low being -1 and high 1; else None."""
    cdef Py_ssize_t i = 1, matches = 0
    while i < y.shape[0] and y[i] == y[0]:
        i += 1
    if i >= y.shape[0]:
        return None
    cdef double low = min(y[0], y[i]), high = max(y[0], y[i])
    cdef int threads = team(count_blocks(y.shape[0] / 2, 0))
    for i in prange(y.shape[0], nogil=True, num_threads=threads, schedule="static"):
        matches += (y[i] == high) | (y[i] == low)
    if matches < y.shape[0]:
        return None
    if low == -1 and high == 1:
        return low, high, y.base
    cdef double[::1] signs = np.empty(y.shape[0])
    for i in prange(y.shape[0], nogil=True, num_threads=threads, schedule="static"):
        signs[i] = 2 * (y[i] == high) - 1
    return low, high, signs.base
