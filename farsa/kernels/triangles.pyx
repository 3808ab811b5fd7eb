"""A symmetric matrix held as its upper triangle, row after row, and its principal blocks.

Entry (a, b) of a block, for a <= b, is at offsets[a] + ranks[b].
"""

import numpy as np


cdef enum:
    TILE = 16  # rows that are mirrored together, so that whole cache lines are written


cdef inline Py_ssize_t row_offset(Py_ssize_t i, Py_ssize_t size) noexcept nogil:
    """Add a column to get the place of its entry in row i."""
    return i * size - i * (i + 1) // 2


def unfold(const double[::1] triangle, const Py_ssize_t[::1] offsets, const Py_ssize_t[::1] ranks):
    """The block as a full matrix."""
    result = np.empty((ranks.shape[0], ranks.shape[0]))
    cdef double[:, ::1] block = result
    cdef Py_ssize_t count = ranks.shape[0], first, a, b, offset
    with nogil:
        for first from 0 <= first < count by TILE:
            for a in range(first, min(first + TILE, count)):
                offset = offsets[a]
                for b in range(a, count):
                    block[a, b] = triangle[offset + ranks[b]]
            for b in range(first, count):
                for a in range(first, min(first + TILE, b)):
                    block[b, a] = block[a, b]
    return result


def fold(const double[:, :] block, double[::1] triangle, const Py_ssize_t[::1] offsets,
         const Py_ssize_t[::1] ranks):
    """Write the block's upper triangle into the matrix."""
    cdef Py_ssize_t a, b, offset
    with nogil:
        for a in range(ranks.shape[0]):
            offset = offsets[a]
            for b in range(a, ranks.shape[0]):
                triangle[offset + ranks[b]] = block[a, b]


def components(const double[::1] triangle, const double[::1] up, const double[::1] down,
               Py_ssize_t size):
    """For each row, the first row of its connected component, in the graph of the entries that
    lie outside [-up, down].
    """
    result = np.arange(size, dtype=np.intp)
    cdef Py_ssize_t[::1] parents = result
    cdef Py_ssize_t i, j, k, own, other
    with nogil:
        for i in range(size):
            for j in range(i + 1, size):
                k = row_offset(i, size) + j
                if parents[i] != parents[j] and (triangle[k] > down[k] or triangle[k] < -up[k]):
                    own, other = root(parents, i), root(parents, j)
                    parents[own] = parents[other] = parents[i] = parents[j] = min(own, other)
        for i in range(size):
            parents[i] = parents[parents[i]]  # a parent comes first, so it has its root by now
    return result


cdef inline Py_ssize_t root(const Py_ssize_t[::1] parents, Py_ssize_t i) noexcept nogil:
    while parents[i] != i:
        i = parents[i]
    return i
