"""Some entries of W V W, for a dense symmetric W and a sparse symmetric V.

A thread makes STRIP rows of W V at a time, from a panel of W that fits in its cache.
"""

from cython.parallel cimport prange, threadid

import numpy as np

from farsa.kernels.blocks cimport aligned_empty, count_blocks, team
from farsa.kernels.simd cimport LANES, dot, load, splat, store, vec


cdef enum:
    STRIP = 32
    VECTORS = 8  # that are summed in registers at once


cdef struct Sparse:
    const Py_ssize_t* starts
    const Py_ssize_t* indices
    const double* values


cdef class Sandwich:
    cdef double[:, :, ::1] panels
    cdef const double[:, ::1] outer
    cdef Py_ssize_t size, strips

    def __init__(self, const double[:, ::1] outer):
        cdef Py_ssize_t strip, i, j
        self.outer, self.size = outer, outer.shape[0]
        self.strips = (self.size + STRIP - 1) // STRIP
        self.panels = aligned_empty((self.strips, self.size, STRIP))
        for strip in range(self.strips):
            for i in range(self.size):
                for j in range(STRIP):
                    self.panels[strip, i, j] = outer[i, min(strip * STRIP + j, self.size - 1)]

    def times(self, const Py_ssize_t[::1] rows, const Py_ssize_t[::1] columns,
              const double[::1] entries):
        """(W V W)[rows, columns], where V has these entries and their mirror images.

        The rows must not fall.
        """
        cdef Py_ssize_t[::1] starts, indices
        cdef double[::1] values, result = np.empty(rows.shape[0])
        starts, indices, values = compress(self.size, rows, columns, entries)
        cdef Sparse inner = Sparse(&starts[0], &indices[0], &values[0])
        cdef Py_ssize_t[::1] firsts = np.searchsorted(rows, STRIP * np.arange(self.strips + 1))
        cdef int threads = team(count_blocks(self.size * (self.size + rows.shape[0] / 2), 0))
        # An odd number of cache lines between rows, or they would crowd the cache.
        cdef Py_ssize_t strip, k, pitch = (self.size + 7 & ~7) | 8
        cdef double[:, :, ::1] half = aligned_empty((threads, STRIP, pitch))
        for strip in prange(self.strips, nogil=True, num_threads=threads, schedule="dynamic"):
            self.multiply(inner, strip, &half[threadid(), 0, 0], pitch)
            for k in range(firsts[strip], firsts[strip + 1]):
                result[k] = dot(&half[threadid(), rows[k] % STRIP, 0], &self.outer[columns[k], 0],
                                self.size)
        return result.base

    cdef void multiply(self, Sparse inner, Py_ssize_t strip, double* out,
                       Py_ssize_t pitch) noexcept nogil:
        """One strip of the rows of W V, which are the columns of V W."""
        cdef const double* panel = &self.panels[strip, 0, 0]
        cdef double[STRIP] line
        cdef vec[VECTORS] sums
        cdef Py_ssize_t i, j, k, part, first
        for i in range(self.size):
            for part in range(STRIP // (VECTORS * LANES)):
                first = part * VECTORS * LANES
                for j in range(VECTORS):
                    sums[j] = splat(0)
                for k in range(inner.starts[i], inner.starts[i + 1]):
                    for j in range(VECTORS):
                        sums[j] = sums[j] + inner.values[k] * load(
                            panel + inner.indices[k] * STRIP + first + j * LANES)
                for j in range(VECTORS):
                    store(line + first + j * LANES, sums[j])
            for j in range(STRIP):
                out[j * pitch + i] = line[j]


cdef tuple compress(Py_ssize_t size, const Py_ssize_t[::1] rows, const Py_ssize_t[::1] columns,
                    const double[::1] entries):
    """The nonzeros of both triangles as CSR arrays."""
    cdef Py_ssize_t[::1] starts = np.zeros(size + 2, np.intp)
    cdef Py_ssize_t k, i, j
    for k in range(entries.shape[0]):
        starts[rows[k] + 2] += entries[k] != 0
        starts[columns[k] + 2] += entries[k] != 0 and rows[k] != columns[k]
    for i in range(size):
        starts[i + 2] += starts[i + 1]
    cdef Py_ssize_t[::1] indices = np.empty(starts[size + 1] + 1, np.intp)
    cdef double[::1] values = np.empty(indices.shape[0])
    for k in range(entries.shape[0]):
        i, j = rows[k], columns[k]
        if entries[k] != 0:  # each start moves to the next as its row fills
            indices[starts[i + 1]], values[starts[i + 1]] = j, entries[k]
            starts[i + 1] += 1
            if i != j:
                indices[starts[j + 1]], values[starts[j + 1]] = i, entries[k]
                starts[j + 1] += 1
    return starts, indices, values
