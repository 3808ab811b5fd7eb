"""Some entries of W V W, for a dense symmetric W and a sparse symmetric V.

A thread makes STRIP rows of W V at a time, from a panel of W that fits in its cache. W and V are
scaled to entries of at most 1, so that single precision has the range for them.
"""

from cython cimport floating
from cython.parallel cimport prange, threadid
from libc.math cimport fabs
from libc.string cimport memcpy

import numpy as np

from farsa.kernels.blocks cimport aligned_empty, count_blocks, team
from farsa.kernels.simd cimport (add_floats, load_bits, multiply_add_floats, splat, splat_floats,
                                 store_bits, total, total_floats, vec)


cdef enum:
    STRIP = 32

cdef double NEGLIGIBLE = 1e-18  # products of anything smaller would be subnormal, and slow


cdef class Sandwich:
    """For V with entries at `rows`, which must not fall, and `columns`, and their mirror images.

    The result's error is about the precision times the condition number of W.
    """

    cdef const Py_ssize_t[::1] rows, columns
    cdef Py_ssize_t[::1] firsts  # entry in each strip of rows
    cdef double[::1] roots  # of W's diagonal
    cdef object by_rows, panels  # the scaled W, twice
    cdef Py_ssize_t size, strips

    def __init__(self, const double[:, ::1] outer, rows, columns, bint single):
        self.rows, self.columns, self.size = rows, columns, outer.shape[0]
        self.strips = (self.size + STRIP - 1) // STRIP
        self.firsts = np.searchsorted(rows, STRIP * np.arange(self.strips + 1))
        self.roots = np.sqrt(np.diagonal(outer))
        kind = np.float32 if single else np.float64
        self.by_rows = aligned_empty((self.size, self.strips * STRIP), kind)
        self.panels = aligned_empty((self.strips, self.size, STRIP), kind)
        if single:
            fill[float](outer, np.reciprocal(self.roots), self.by_rows, self.panels)
        else:
            fill[double](outer, np.reciprocal(self.roots), self.by_rows, self.panels)

    def times(self, const double[::1] entries):
        """The same entries of W V W."""
        result = np.empty(entries.shape[0])
        cdef double[::1] scaled = result
        cdef double largest = 1e-300
        cdef Py_ssize_t k
        for k in range(scaled.shape[0]):
            scaled[k] = entries[k] * self.roots[self.rows[k]] * self.roots[self.columns[k]]
            largest = max(largest, fabs(scaled[k]))
        result /= largest
        if self.panels.dtype == np.float32:
            multiply[float](self, self.by_rows, self.panels, scaled)
        else:
            multiply[double](self, self.by_rows, self.panels, scaled)
        for k in range(scaled.shape[0]):
            scaled[k] *= largest * self.roots[self.rows[k]] * self.roots[self.columns[k]]
        return result


cdef void fill(const double[:, ::1] outer, const double[::1] factors, floating[:, ::1] by_rows,
               floating[:, :, ::1] panels) noexcept nogil:
    cdef Py_ssize_t size = outer.shape[0], i, j, strip
    cdef const double* source
    cdef const double* factor = &factors[0]
    cdef floating* row
    cdef double entry, own, least = NEGLIGIBLE
    for i in range(size):
        source, row, own = &outer[i, 0], &by_rows[i, 0], factor[i]
        for j in range(size):
            entry = source[j] * own * factor[j]
            row[j] = <floating>(entry * (fabs(entry) > least))
        for j in range(size, by_rows.shape[1]):
            row[j] = 0
        for strip in range(panels.shape[0]):
            memcpy(&panels[strip, i, 0], row + strip * STRIP, STRIP * sizeof(floating))


cdef int multiply(Sandwich self, floating[:, ::1] by_rows, floating[:, :, ::1] panels,
                  double[::1] entries) except -1:
    """Overwrite the entries."""
    cdef Py_ssize_t[::1] starts, indices
    cdef double[::1] values
    starts, indices, values = compress(self.size, self.rows, self.columns, entries)
    cdef int threads = team(count_blocks(self.size * (self.size + entries.shape[0] / 2), 0))
    cdef Py_ssize_t width = by_rows.shape[1], strip, k
    cdef Py_ssize_t pitch = width + 16  # or the rows might crowd the cache
    cdef floating[:, :, ::1] half = aligned_empty((threads, STRIP, pitch), self.panels.dtype)
    half[:, :, self.size:] = 0
    for strip in prange(self.strips, nogil=True, num_threads=threads, schedule="dynamic"):
        for k in range(self.size):
            combine(&panels[strip, 0, 0], &indices[starts[k]], &values[starts[k]],
                    starts[k + 1] - starts[k], &half[threadid(), 0, k], pitch)
        for k in range(self.firsts[strip], self.firsts[strip + 1]):
            entries[k] = dot(&half[threadid(), self.rows[k] % STRIP, 0],
                             &by_rows[self.columns[k], 0], width)
    return 0


cdef inline void combine(const floating* panel, const Py_ssize_t* indices, const double* values,
                         Py_ssize_t count, floating* out, Py_ssize_t pitch) noexcept nogil:
    """A combination of the panel's rows, written as a column."""
    cdef Py_ssize_t lanes = sizeof(vec) // sizeof(floating), j, k
    cdef vec[16] sums
    cdef floating[STRIP] line
    cdef const floating* row
    cdef vec value
    for j in range(STRIP // lanes):
        sums[j] = splat(0)
    for k in range(count):
        row = panel + indices[k] * STRIP
        value = splat_floats(<float>values[k]) if floating is float else splat(values[k])
        for j in range(STRIP // lanes):
            sums[j] = multiply_add(row + j * lanes, value, sums[j])
    for j in range(STRIP // lanes):
        store_bits(line + j * lanes, sums[j])
    for j in range(STRIP):
        out[j * pitch] = line[j]


cdef inline double dot(const floating* a, const floating* b, Py_ssize_t count) noexcept nogil:
    """`count` is a multiple of STRIP."""
    cdef Py_ssize_t lanes = sizeof(vec) // sizeof(floating), j, first
    cdef vec[4] sums
    for j in range(4):
        sums[j] = splat(0)
    for first from 0 <= first < count by 4 * lanes:
        for j in range(4):
            sums[j] = multiply_add(a + first + j * lanes, load_bits(b + first + j * lanes), sums[j])
    if floating is float:
        return total_floats(add_floats(add_floats(sums[0], sums[1]), add_floats(sums[2], sums[3])))
    else:
        return total((sums[0] + sums[1]) + (sums[2] + sums[3]))


cdef inline vec multiply_add(const floating* a, vec b, vec c) noexcept nogil:
    if floating is float:
        return multiply_add_floats(load_bits(a), b, c)
    else:
        return load_bits(a) * b + c


cdef tuple compress(Py_ssize_t size, const Py_ssize_t[::1] rows, const Py_ssize_t[::1] columns,
                    const double[::1] entries):
    """The nonzeros of both triangles as CSR arrays."""
    cdef Py_ssize_t[::1] starts = np.zeros(size + 2, np.intp)
    cdef Py_ssize_t k, i, j
    for k in range(entries.shape[0]):
        if fabs(entries[k]) > NEGLIGIBLE:
            starts[rows[k] + 2] += 1
            starts[columns[k] + 2] += rows[k] != columns[k]
    for i in range(size):
        starts[i + 2] += starts[i + 1]
    cdef Py_ssize_t[::1] indices = np.empty(starts[size + 1] + 1, np.intp)
    cdef double[::1] values = np.empty(indices.shape[0])
    for k in range(entries.shape[0]):
        i, j = rows[k], columns[k]
        if fabs(entries[k]) > NEGLIGIBLE:  # each start moves to the next as its row fills
            indices[starts[i + 1]], values[starts[i + 1]] = j, entries[k]
            starts[i + 1] += 1
            if i != j:
                indices[starts[j + 1]], values[starts[j + 1]] = i, entries[k]
                starts[j + 1] += 1
    return starts, indices, values
