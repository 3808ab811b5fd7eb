"""Some entries of W V W, for a dense symmetric W and a sparse symmetric V.

W and W V are held as panels of STRIP columns, each of which fits in the cache.
"""

from cython.parallel cimport prange

import numpy as np

from farsa.kernels.blocks cimport block_start, count_blocks, team
from farsa.kernels.simd cimport LANES, load, splat, store, total, vec


cdef enum:
    STRIP = 32
    VECTORS = 8  # that are summed in registers at once


cdef struct Sparse:
    const Py_ssize_t* starts
    const Py_ssize_t* indices
    const double* values


cdef class Sandwich:
    cdef double[:, :, ::1] outer, half  # W, and W V
    cdef Py_ssize_t size, strips

    def __init__(self, const double[:, ::1] outer):
        cdef Py_ssize_t strip, i, j
        self.size, self.strips = outer.shape[0], (outer.shape[0] + STRIP - 1) // STRIP
        shape = 2, self.strips, self.strips * STRIP, STRIP
        memory = np.zeros(np.prod(shape) + 8)
        aligned = -(memory.ctypes.data // 8) % 8
        self.outer, self.half = memory[aligned:aligned + np.prod(shape)].reshape(shape)
        for strip in range(self.strips):
            for i in range(self.size):
                for j in range(min(<Py_ssize_t>STRIP, self.size - strip * STRIP)):
                    self.outer[strip, i, j] = outer[i, strip * STRIP + j]

    def times(self, const Py_ssize_t[::1] rows, const Py_ssize_t[::1] columns,
              const double[::1] entries):
        """(W V W)[rows, columns], where V has these entries and their mirror images."""
        cdef Py_ssize_t[::1] starts, indices
        cdef double[::1] values, result = np.zeros(rows.shape[0])
        starts, indices, values = compress(self.size, rows, columns, entries)
        cdef Sparse inner = Sparse(&starts[0], &indices[0], &values[0])
        cdef Py_ssize_t count = rows.shape[0], strip, part, k
        cdef int threads = team(count_blocks(self.size * (self.size + count / 2), 0))
        for strip in prange(self.strips, nogil=True, num_threads=threads, schedule="dynamic"):
            self.multiply(inner, strip)
        for part in prange(threads, nogil=True, num_threads=threads):
            for strip in range(self.strips):
                for k in range(block_start(part, threads, count),
                               block_start(part + 1, threads, count)):
                    result[k] += strip_dot(&self.half[strip, rows[k], 0],
                                           &self.outer[strip, columns[k], 0])
        return result.base

    cdef void multiply(self, Sparse inner, Py_ssize_t strip) noexcept nogil:
        """One strip of the columns of V W, which are the rows of W V."""
        cdef const double* panel = &self.outer[strip, 0, 0]
        cdef double* target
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
            target = &self.half[i // STRIP, strip * STRIP, i % STRIP]
            for j in range(STRIP):
                target[j * STRIP] = line[j]


cdef inline double strip_dot(const double* a, const double* b) noexcept nogil:
    cdef vec even = load(a) * load(b), odd = load(a + LANES) * load(b + LANES)
    cdef Py_ssize_t j
    for j from 2 * LANES <= j < STRIP by 2 * LANES:
        even = even + load(a + j) * load(b + j)
        odd = odd + load(a + j + LANES) * load(b + j + LANES)
    return total(even + odd)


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
