"""Newton's steps for a support larger than the number of rows, as groups and a ridge allow.

H is X'DX plus the penalty's Hessian, whose inverse P is known unit by unit. With
Z = sqrt(P) X' sqrt(D), Woodbury's formula gives

    inverse(H) = sqrt(P) (I - Z inverse(I + Z'Z) Z') sqrt(P),

so the factor has the size of the rows. A variable that comes or goes changes it by rank one.
"""

from cython cimport final
from libc.math cimport sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport dgemv, dsyrk, dtrsv

import numpy as np

from farsa.kernels.block_cholesky cimport factorise_by_blocks
from farsa.kernels.faces cimport Face
from farsa.kernels.factor_steps cimport ActiveSetSteps
from farsa.kernels.objectives cimport Objective
from farsa.kernels.packed cimport Packed
from farsa.kernels.simd cimport add_multiple, dot
from farsa.kernels.steps cimport Steps

# A norm has no curvature along its normal, so P needs this fraction of the usual one. It slows the
# steps no more than an old H would, and the formula loses only as many digits.
cdef double LEAST_CURVATURE = 1e-6


@final
cdef class RowSpaceSteps(ActiveSetSteps):
    """`terms` is a `RowTerms` without classes. Z has a row for each place in the face, and is
    formed anew for each selection.
    """

    cdef Packed packed
    cdef const double[::1] curvatures
    cdef int height
    cdef bint is_stale
    cdef double[:, ::1] z, factor
    cdef double[::1] roots, image
    # As Z has them: 1 on the face, the normals, and sqrt(P) across the normal and along it.
    cdef double[::1] included, normals, across, along

    def __init__(self, Face face, Objective objective, poll, terms):
        super().__init__(face, objective, poll)
        self.packed, self.curvatures = terms.columns, terms.curvatures
        self.height = self.packed.height
        self.z, self.factor = np.empty((0, self.height)), np.empty((self.height, self.height))
        self.roots, self.image = np.empty((2, self.height))

    def reserve(self, Py_ssize_t size):
        Steps.reserve(self, size)
        self.included, self.normals, self.across, self.along = np.empty((4, size))

    cdef void prepare(self) noexcept nogil:
        self.renew()

    cdef void renew(self) noexcept nogil:
        self.is_stale, self.learnt = True, 0

    cdef int admit(self) except -1 nogil:
        """Make Z that of the face. No violator waits."""
        cdef Py_ssize_t first = 0, i
        cdef bint differs
        while first < self.face.size and not self.is_stale:
            differs = False
            for i in range(first, self.face.ends[first]):
                differs |= self.included[i] != self.face.moves[i]
            if differs:
                self.update(first, -1)
                self.write_unit(first)
                self.update(first, 1)
            first = self.face.ends[first]
        if self.is_stale:
            self.form()
        return 0

    cdef int drop(self) except -1 nogil:
        return self.admit()

    cdef int form(self) except -1 nogil:
        cdef int size = self.face.size, height = self.height
        cdef double one = 1, zero = 0
        cdef Py_ssize_t first = 0, i
        with gil:
            self.poll()
            if self.z.shape[0] < size:
                self.z = np.empty((size + size // 2, height))
        for i in range(height):
            self.roots[i] = sqrt(self.curvatures[i])
        while first < size:
            self.write_unit(first)
            first = self.face.ends[first]
        dsyrk("L", "N", &height, &size, &one, &self.z[0, 0], &height, &zero, &self.factor[0, 0],
              &height)
        for i in range(height):
            self.factor[i, i] += 1
        # Only a NaN can make this fail, and the line search then rejects the step.
        factorise_by_blocks(&self.factor[0, 0], height, 1)
        self.is_stale, self.hessians = False, self.hessians + 1
        return 0

    cdef void write_unit(self, Py_ssize_t first) noexcept nogil:
        """Its rows of Z, which are 0 off the face."""
        cdef Py_ssize_t stop = self.face.ends[first], tile, i, k
        cdef const double* roots = &self.roots[0]
        cdef double* radial = <double*>memset(&self.image[0], 0, self.height * sizeof(double))
        cdef double* row
        cdef double curvature = 0
        for i in range(first, stop):
            curvature = max(curvature, LEAST_CURVATURE * self.face.root[i] * self.face.root[i])
        curvature += self.face.lam * self.face.ridge[first]
        cdef double along = 1 / sqrt(curvature)
        cdef double across = 1 / sqrt(curvature + self.face.bend[first])
        self.along[first], self.across[first] = along, across
        for i in range(first, stop):
            row, self.included[i] = &self.z[i, 0], self.face.moves[i]
            self.normals[i] = self.face.normal[i] * self.included[i]
            if not self.included[i]:
                memset(row, 0, self.height * sizeof(double))
                continue
            for tile in range(self.packed.tiles):
                self.packed.expand(tile, self.face.variables[i],
                                   row + tile * self.packed.tile_height)
            for k in range(self.height):
                row[k] *= roots[k] * across
            add_multiple(radial, self.normals[i], row, self.height)
        for i in range(first, stop if along != across else first):
            add_multiple(&self.z[i, 0], (along / across - 1) * self.normals[i], radial, self.height)

    cdef void update(self, Py_ssize_t first, double sign) noexcept nogil:
        """Add a unit's rows to the factor by rotations, or take them out by hyperbolic ones."""
        cdef double* v = &self.image[0]
        cdef double* row
        cdef double square, cosine, sine
        cdef Py_ssize_t place, i, j
        for place in range(first, self.face.ends[first]):
            memcpy(v, &self.z[place, 0], self.height * sizeof(double))
            for i in range(self.height if self.included[place] else 0):
                row = &self.factor[i, 0]
                square = row[i] * row[i] + sign * v[i] * v[i]
                if not square > 0.5:  # but for rounding errors it is at least 1
                    self.is_stale = True
                    return
                cosine, sine, row[i] = row[i] / sqrt(square), v[i] / row[i], sqrt(square)
                square = 1 / cosine
                for j in range(i + 1, self.height):
                    row[j] = (row[j] + sign * sine * v[j]) * cosine
                    v[j] = square * v[j] - sine * row[j]

    cdef void precondition(self, double* v) noexcept nogil:
        cdef int size = self.face.size, height = self.height, step = 1
        cdef double one = 1, minus_one = -1, zero = 0
        cdef double* image = &self.image[0]
        self.multiply_by_root(v)
        dgemv("N", &height, &size, &one, &self.z[0, 0], &height, v, &step, &zero, image, &step)
        dtrsv("L", "N", "N", &height, &self.factor[0, 0], &height, image, &step)
        dtrsv("L", "T", "N", &height, &self.factor[0, 0], &height, image, &step)
        dgemv("T", &height, &size, &minus_one, &self.z[0, 0], &height, image, &step, &one, v, &step)
        self.multiply_by_root(v)

    cdef void multiply_by_root(self, double* v) noexcept nogil:
        cdef Py_ssize_t first = 0, count, i
        cdef double radial
        while first < self.face.size:
            count = self.face.ends[first] - first
            radial = (self.along[first] - self.across[first]) * dot(&self.normals[first], v + first,
                                                                    count)
            for i in range(first, first + count):
                v[i] = self.included[i] * self.across[first] * v[i] + radial * self.normals[i]
            first += count
