"""X'u for several u in one read of a dense X whose rows lie along memory."""

from cython cimport floating
from cython.parallel cimport prange

import numpy as np

from farsa.kernels.blocks cimport team
from farsa.kernels.simd cimport LANES, load, load_floats, store, vec


cdef enum:
    STRIP = 2048  # columns, whose sums stay in the cache
    ROWS = 8  # that are read at once


def transposed_times(const floating[:, ::1] matrix, const double[:, ::1] vectors):
    """A row of the result for each row of `vectors`. Threads share the columns."""
    cdef Py_ssize_t height = matrix.shape[0], width = matrix.shape[1], count = vectors.shape[0]
    cdef Py_ssize_t strips = max((width + STRIP - 1) // STRIP, min(width // 64, 8)), strip, i
    cdef Py_ssize_t first, stop
    result = np.zeros((count, width))
    cdef double[:, ::1] out = result
    # Rows past the end repeat the last, with a factor of 0.
    cdef double[:, ::1] factors = np.pad(vectors, ((0, 0), (0, ROWS)))
    cdef int threads = team(strips)
    for strip in prange(strips, nogil=True, num_threads=threads, schedule="dynamic"):
        first, stop = width * strip // strips, width * (strip + 1) // strips
        for i in range(0, height, 8):
            add_rows(&matrix[i, first], min(<Py_ssize_t>ROWS, height - i), width, stop - first,
                     &factors[0, i], factors.shape[1], count, &out[0, first])
    return result


cdef void add_rows(const floating* data, Py_ssize_t rows, Py_ssize_t width, Py_ssize_t length,
                   const double* factors, Py_ssize_t pitch, Py_ssize_t count,
                   double* out) noexcept nogil:
    cdef Py_ssize_t whole = length - length % LANES, i, j, k
    cdef const floating* line[ROWS]
    cdef vec[ROWS] entries
    cdef vec result
    for i in range(ROWS):
        line[i] = data + min(i, rows - 1) * width
    for j from 0 <= j < whole by LANES:
        for i in range(ROWS):
            if floating is float:
                entries[i] = load_floats(line[i] + j)
            else:
                entries[i] = load(line[i] + j)
        for k in range(count):
            result = load(out + k * width + j)
            for i in range(ROWS):
                result = result + entries[i] * factors[k * pitch + i]
            store(out + k * width + j, result)
    for j in range(whole, length):
        for k in range(count):
            for i in range(ROWS):
                out[k * width + j] += line[i][j] * factors[k * pitch + i]
