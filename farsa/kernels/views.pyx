"""Matrices that differ from a stored one by a column or a shift, for their products alone."""

from libc.stdint cimport int32_t

from farsa.kernels.rows cimport Rows
from farsa.kernels.simd cimport LANES, load_some, splat, total, vec


cdef class WithOnes(Rows):
    """A matrix with a last column of ones."""

    cdef Rows inner

    def __init__(self, Rows inner):
        self.inner, self.height, self.width = inner, inner.height, inner.width + 1
        self.work, self.tile, self.least_rows = inner.work, inner.tile, inner.least_rows

    def __reduce__(self):
        return WithOnes, (self.inner,)

    cdef void times(self, Py_ssize_t first, Py_ssize_t count, const double* v, double* z,
                    bint squared) noexcept nogil:
        cdef double shift = v[self.width - 1]
        cdef Py_ssize_t i
        self.inner.times(first, count, v, z, squared)
        for i in range(count):
            z[i] += shift

    cdef void add_transposed(self, Py_ssize_t first, Py_ssize_t count, const double* u,
                             double* out, bint squared) noexcept nogil:
        cdef vec sums = splat(0)
        cdef Py_ssize_t i
        self.inner.add_transposed(first, count, u, out, squared)
        for i from 0 <= i < count by LANES:
            sums = sums + load_some(u + i, count - i)
        out[self.width - 1] += total(sums)

    cdef Py_ssize_t entries(self, Py_ssize_t row, int32_t* columns, double* values) noexcept nogil:
        cdef Py_ssize_t count = self.inner.entries(row, columns, values)
        columns[count], values[count] = <int32_t>self.inner.width, 1
        return count + 1


cdef class Shifted(Rows):
    """Row j is a_j - shifts[j] r, for coordinate descent, at the price of the sparse a_j alone.

    A sum of rows is held as that of the a_j and two more entries: its multiple of -r, and the
    product of r with the rest.
    """

    cdef Rows inner
    cdef const double[::1] shifts, overlaps
    cdef double squared_norm

    def __init__(self, Rows inner, r, shifts):
        self.inner, self.height, self.width = inner, inner.height, inner.width + 2
        self.work, self.tile, self.least_rows = inner.work, inner.tile, inner.least_rows
        self.shifts, self.overlaps, self.squared_norm = shifts, inner.product(r), r @ r

    cdef void times(self, Py_ssize_t first, Py_ssize_t count, const double* v, double* z,
                    bint squared) noexcept nogil:
        """With `squared`, v must be all ones."""
        cdef double multiple = v[self.width - 2], overlap = v[self.width - 1]
        cdef Py_ssize_t j
        self.inner.times(first, count, v, z, squared)
        for j in range(first, first + count):
            if squared:
                multiple, overlap = self.shifts[j], self.overlaps[j]
            z[j - first] += (self.shifts[j] * (multiple * self.squared_norm - overlap)
                             - self.overlaps[j] * multiple)

    cdef void add_transposed(self, Py_ssize_t first, Py_ssize_t count, const double* u,
                             double* out, bint squared) noexcept nogil:
        cdef Py_ssize_t i
        self.inner.add_transposed(first, count, u, out, squared)
        for i in range(count):
            out[self.width - 2] += u[i] * self.shifts[first + i]
            out[self.width - 1] += u[i] * self.overlaps[first + i]
