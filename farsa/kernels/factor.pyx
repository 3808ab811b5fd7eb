"""A Cholesky factor that gains and loses variables: upper triangular, by rows, with R'R = H."""

from cython cimport final
from libc.math cimport sqrt
from libc.string cimport memcpy, memmove, memset
from scipy.linalg.cython_blas cimport dsyrk, dtrsm

import numpy as np

from farsa.kernels.blocks cimport aligned_empty
from farsa.kernels.simd cimport (LANES, PANEL, PARTS, add_multiple, dot, load, load_some, splat,
                                 store, total, vec)


cdef enum:
    FEW = 32  # new columns, for which BLAS's copy of the triangle does not pay


@final
cdef class Factor:
    cdef double* border(self, Py_ssize_t count) except NULL nogil:
        """Zeros for `count` more columns of H, to be filled down to the diagonal before `extend`.

        Their rows are `pitch` apart, and may be written up to a PANEL further.
        """
        cdef Py_ssize_t size = self.size + count, i
        if size + PANEL > self.pitch:
            with gil:
                grow(self, size + size // 2 + 4 * PANEL)
        for i in range(size):
            memset(self.entries + i * self.pitch + self.size, 0, (count + PANEL) * sizeof(double))
        return self.entries + self.size

    cdef void extend(self, int count, double ridge) noexcept nogil:
        """Take in the border, with its diagonal times 1 + ridge so that H may be singular."""
        cdef Py_ssize_t pitch = self.pitch, i, j
        cdef double* border = self.entries + self.size
        cdef double* corner = border + self.size * pitch
        cdef double* row
        cdef double[WIDEST_BORDER] least
        cdef double one = 1, minus_one = -1, pivot
        for i in range(count):
            least[i] = ridge * corner[i * pitch + i]
        if count <= FEW:
            for j from 0 <= j < count by PANEL:
                solve_panel(self, border + j)
        elif self.size:
            dtrsm("R", "L", "T", "N", &count, &self.size, &one, self.entries, &self.pitch, border,
                  &self.pitch)
        if self.size:
            dsyrk("L", "N", &count, &self.size, &minus_one, border, &self.pitch, &one, corner,
                  &self.pitch)
        for i in range(count):
            row = corner + i * pitch
            if row[i] < -least[i] / 2:  # rounding has left H indefinite: uncouple this variable
                row[i] = -row[i]
                memset(row + i + 1, 0, (count - i - 1) * sizeof(double))
            row[i] = pivot = sqrt(row[i] + least[i])
            for j in range(i + 1, count):
                row[j] /= pivot
            for j in range(i + 1, count):
                add_multiple(corner + j * pitch + j, -row[j], row + j, count - j)
        self.size += count

    cdef void remove(self, Py_ssize_t column) noexcept nogil:
        """Delete a column, and rotate the rows below it back to a triangle."""
        cdef Py_ssize_t size = self.size, i, j
        cdef double length, cosine, sine, above, below
        cdef double* upper
        cdef double* lower
        for i in range(column + 1):
            upper = self.entries + i * self.pitch + column
            memmove(upper, upper + 1, (size - column - 1) * sizeof(double))
        for i in range(column, size - 1):
            upper = self.entries + i * self.pitch
            lower = upper + self.pitch  # only the upper row has moved left yet
            length = sqrt(upper[i] * upper[i] + lower[i + 1] * lower[i + 1])
            cosine, sine = upper[i] / length, lower[i + 1] / length
            for j in range(i, size - 1):
                above, below = upper[j], lower[j + 1]
                upper[j], lower[j] = cosine * above + sine * below, cosine * below - sine * above
        self.size -= 1

    cdef void solve(self, double* v) noexcept nogil:
        """v = inverse(H) v."""
        forward(self.entries, self.pitch, self.size, v)
        backward(self.entries, self.pitch, self.size, v)


cdef int grow(Factor factor, Py_ssize_t capacity) except -1:
    cdef Py_ssize_t pitch = capacity // 16 * 16 + 24, i  # an odd number of cache lines
    # With room for `solve_panel`.
    cdef double[:, ::1] memory = aligned_empty((pitch + PANEL, pitch), np.float64)
    for i in range(factor.size):
        memcpy(&memory[i, i], factor.entries + i * factor.pitch + i,
               (factor.size - i) * sizeof(double))
    factor.memory, factor.entries, factor.pitch = memory, &memory[0, 0], pitch
    return 0


# The substitutions take four rows at a time, so that v is read and written a quarter as often.

cdef void solve_panel(Factor factor, double* columns) noexcept nogil:
    """`forward` for a PANEL of the border's columns at once."""
    cdef Py_ssize_t pitch = factor.pitch, size = factor.size, top, stop, part, i, j
    cdef const double* R = factor.entries
    cdef double* v = factor.entries + pitch * pitch
    cdef vec[4][PARTS] solved
    cdef vec[PARTS] rest
    for i in range(size):
        memcpy(v + i * PANEL, columns + i * pitch, PANEL * sizeof(double))
    for top from 0 <= top < size by 4:
        stop = min(top + 4, size)
        for j in range(top, stop):
            for part in range(PARTS):
                rest[part] = load(v + j * PANEL + part * LANES)
                for i in range(j - top):
                    rest[part] = rest[part] - solved[i][part] * R[(top + i) * pitch + j]
                solved[j - top][part] = rest[part] * (1 / R[j * pitch + j])
                store(columns + j * pitch + part * LANES, solved[j - top][part])
        for j in range(stop, size):
            for part in range(PARTS):
                rest[part] = load(v + j * PANEL + part * LANES)
                for i in range(4):
                    rest[part] = rest[part] - solved[i][part] * R[(top + i) * pitch + j]
            for part in range(PARTS):
                store(v + j * PANEL + part * LANES, rest[part])


cdef void forward(const double* R, Py_ssize_t pitch, Py_ssize_t size, double* v) noexcept nogil:
    """v = inverse(R') v."""
    cdef Py_ssize_t top, stop, i, j
    cdef const double* row
    cdef double a, b, c, d
    for top from 0 <= top < size by 4:
        stop, row = min(top + 4, size), R + top * pitch
        for i in range(top, stop):
            v[i] /= R[i * pitch + i]
            for j in range(i + 1, stop):
                v[j] -= v[i] * R[i * pitch + j]
        if stop < size:
            a, b, c, d = v[top], v[top + 1], v[top + 2], v[top + 3]
            for j in range(stop, size):
                v[j] -= ((a * row[j] + b * row[pitch + j])
                         + (c * row[2 * pitch + j] + d * row[3 * pitch + j]))


cdef void backward(const double* R, Py_ssize_t pitch, Py_ssize_t size, double* v) noexcept nogil:
    """v = inverse(R) v."""
    cdef Py_ssize_t stop = size, top, i, j
    cdef vec[4] sums
    cdef double rest
    while stop >= 4:
        top = stop - 4
        for i in range(4):
            sums[i] = splat(0)
        for j from stop <= j < size by LANES:
            for i in range(4):
                sums[i] = sums[i] + (load_some(R + (top + i) * pitch + j, size - j)
                                     * load_some(v + j, size - j))
        for i in range(3, -1, -1):
            rest = v[top + i] - total(sums[i])
            for j in range(3, i, -1):
                rest -= R[(top + i) * pitch + top + j] * v[top + j]
            v[top + i] = rest / R[(top + i) * (pitch + 1)]
        stop = top
    for i in range(stop - 1, -1, -1):
        v[i] = (v[i] - dot(R + i * pitch + i + 1, v + i + 1, size - i - 1)) / R[i * pitch + i]
