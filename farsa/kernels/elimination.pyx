"""The determinant and the inverse of a positive definite matrix that may have few nonzeros.

Rows are eliminated in the order of their number of nonzeros, by loops that skip the zeros, until
the rest has filled up and goes to LAPACK. The factor is the upper triangle of a dense array.
"""

from libc.math cimport INFINITY, log
from libc.string cimport memset
from scipy.linalg.cython_lapack cimport dpotrf, dpotri

import numpy as np

from farsa.kernels.simd cimport LANES, add_multiple, load, magnitude, splat, total, vec


cdef enum:
    FILLED = 3  # LAPACK is faster once a row has one nonzero in this many


cdef class Factor:
    """Of the symmetric matrix with these entries in one triangle.

    `log_determinant` is minus infinity unless it is positive definite.
    """

    cdef readonly double log_determinant
    cdef double[:, ::1] matrix
    cdef Py_ssize_t[::1] places  # of each row in the order of elimination
    cdef Py_ssize_t[::1] found  # the nonzeros of one row,
    cdef double[::1] values  # right of the diagonal
    cdef int size, sparse_rows

    def __init__(self, int size, const Py_ssize_t[::1] rows, const Py_ssize_t[::1] columns,
                 const double[::1] entries):
        cdef Py_ssize_t[::1] degrees = np.zeros(size, np.intp)
        cdef Py_ssize_t k, i, j
        for k in range(entries.shape[0]):
            if entries[k] != 0:
                degrees[rows[k]] += 1
                degrees[columns[k]] += 1
        self.size, self.places = size, degrees.base.argsort(kind="stable").argsort()
        self.matrix, self.found, self.values = np.zeros((size, size)), degrees, np.empty(size)
        with nogil:
            for k in range(entries.shape[0]):
                i, j = self.places[rows[k]], self.places[columns[k]]
                self.matrix[min(i, j), max(i, j)] = entries[k]
            self.log_determinant = self.eliminate()

    def inverse(self):
        """It spends the factor, so ask only once."""
        result = np.empty((self.size, self.size))
        cdef double[:, ::1] inverse = result
        cdef const Py_ssize_t* places = &self.places[0]
        cdef const double* row
        cdef Py_ssize_t size = self.size, i, j
        with nogil:
            self.invert()
            for i in range(size):
                row = &self.matrix[places[i], 0]
                for j in range(size):
                    inverse[i, j] = row[places[j]]
        self.matrix = None
        return result

    cdef double eliminate(self) noexcept nogil:
        cdef Py_ssize_t i = 0, a, b, count
        cdef double pivot, multiple, logarithm = 0
        cdef double* row
        while True:
            count = self.gather(i)
            if FILLED * (count + 1) > self.size - i:
                break
            pivot = self.matrix[i, i]
            if not pivot > 0:
                return -INFINITY
            for a in range(count):
                row, multiple = &self.matrix[self.found[a], 0], self.values[a] / pivot
                for b in range(a, count):
                    row[self.found[b]] -= multiple * self.values[b]
            logarithm += log(pivot)
            i += 1
        self.sparse_rows = i
        cdef int rest = self.size - i, failed = 0
        dpotrf("L", &rest, &self.matrix[i, i], &self.size, &failed)
        if failed:
            return -INFINITY
        for i in range(self.sparse_rows, self.size):
            logarithm += 2 * log(self.matrix[i, i])
        return logarithm

    cdef void invert(self) noexcept nogil:
        """From the last row up: each is a combination of the rows below it."""
        cdef Py_ssize_t i = self.sparse_rows, a, count
        cdef int rest = self.size - self.sparse_rows, failed = 0
        cdef double pivot
        cdef double* row
        dpotri("L", &rest, &self.matrix[i, i], &self.size, &failed)
        for i in range(self.size - 1, -1, -1):
            row, rest = &self.matrix[i, 0], self.size - i - 1
            if i < self.sparse_rows:
                count, pivot = self.gather(i), row[i]
                memset(row + i + 1, 0, rest * sizeof(double))
                for a in range(count):
                    add_multiple(row + i + 1, -self.values[a] / pivot,
                                 &self.matrix[self.found[a], i + 1], rest)
                row[i] = 1 / pivot
                for a in range(count):
                    row[i] -= self.values[a] / pivot * row[self.found[a]]
            for a in range(i + 1, self.size):
                self.matrix[a, i] = row[a]

    cdef Py_ssize_t gather(self, Py_ssize_t i) noexcept nogil:
        cdef const double* row = &self.matrix[i, 0]
        cdef Py_ssize_t first, j, count = 0
        for first from i + 1 <= first < self.size by 4 * LANES:
            if first + 4 * LANES <= self.size and is_zero(row + first):
                continue
            for j in range(first, min(first + 4 * LANES, <Py_ssize_t>self.size)):
                self.found[count], self.values[count] = j, row[j]
                count += row[j] != 0
        return count


cdef inline bint is_zero(const double* entries) noexcept nogil:
    """Whether four vectors are."""
    cdef vec sizes = splat(0)
    cdef Py_ssize_t k
    for k in range(4):
        sizes = sizes + magnitude(load(entries + k * LANES))
    return total(sizes) == 0
