"""Newton's steps for the multi-task lasso, from matrices with a row for each feature.

The face is a table with a row for each feature and a column for each response. A group's norm has
the Hessian b (I - n n'), with its `bend` b and its `normal` n. So H is A = X'WX + diag(b) for each
response, less one term of rank one for each feature. By Woodbury's formula, with P = inverse(A),

    inverse(H) v = P (v + diag(y) N),  where  (inverse(diag(b)) - P * N N') y = the rows' n'(P v),

N has the normals as rows and * multiplies entry by entry. That costs features^3, where a factor of
H itself would cost (features * responses)^3.
"""

from cython cimport final
from libc.math cimport INFINITY
from libc.string cimport memcpy, memmove, memset
from scipy.linalg.cython_blas cimport dgemm, dtrmm
from scipy.linalg.cython_lapack cimport dlauum, dtrtri

import numpy as np

from farsa.kernels.faces cimport Face
from farsa.kernels.factor cimport WIDEST_BORDER, Factor
from farsa.kernels.factor_steps cimport ADMITTED, ActiveSetSteps
from farsa.kernels.responses cimport Responses
from farsa.kernels.simd cimport LANES, add_multiple, dot
from farsa.kernels.steps cimport Steps


cdef enum:
    SMALL_TRIANGLE = 24  # rows, which LAPACK inverts as fast as halving would

# Added to the diagonals, as a fraction of them, since either matrix may be singular. The second's
# is a difference, which loses as many digits as b is above X'WX; so b is kept within a factor of
# that.
cdef double RIDGE = 1e-11, RADIAL_RIDGE = 1e-9, MOST_BEND = 1e5


@final
cdef class MultiTaskSteps(ActiveSetSteps):
    """Each feature's variables must be one group. The matrices serve until a new feature enters."""

    cdef Responses loss
    cdef int responses, count
    cdef bint is_stale
    cdef Factor inverse, radial  # the memory for P, and the factor of the matrix for y
    cdef Py_ssize_t[::1] members, features  # the places in the face where they begin, and in X
    cdef Py_ssize_t[::1] in_radial  # the members that are still in that factor
    cdef unsigned char[::1] is_member
    cdef double[::1] bends, scores, normals, given, solved

    def __init__(self, Face face, Responses objective, poll):
        super().__init__(face, objective, poll)
        self.loss, self.responses = objective, objective.responses
        self.inverse, self.radial = Factor(), Factor()

    def reserve(self, Py_ssize_t size):
        Steps.reserve(self, size)
        cdef Py_ssize_t rows = size // self.responses + LANES
        self.members, self.features, self.in_radial = np.empty((3, rows), np.intp)
        self.bends, self.scores = np.empty((2, rows))
        self.normals, self.given, self.solved = np.empty((3, size))
        self.is_member = np.empty(size, np.uint8)

    cdef void prepare(self) noexcept nogil:
        self.renew()

    cdef void renew(self) noexcept nogil:
        self.is_stale, self.learnt = True, 0

    cdef double propose(self, double* trial) except? -1 nogil:
        cdef Py_ssize_t size = self.face.size, i
        cdef double decrease = 0
        for i from 0 <= i < size by self.responses:
            self.is_stale = self.is_stale or (self.face.moves[i] and not self.is_member[i])
        if self.is_stale:
            decrease = INFINITY if self.admit() else 0
            self.invert()
            self.factorise_radial()
            self.is_stale, self.learnt, self.hessians = False, 0, self.hessians + 1
        self.drop()
        self.radius = INFINITY  # a quadratic needs no trust region
        decrease = self.follow(trial, decrease)
        self.is_stale |= self.is_projected
        return decrease

    cdef void precondition(self, double* v) noexcept nogil:
        cdef Py_ssize_t width = self.responses, i, j
        cdef double* given = &self.given[0]
        cdef double* solved = &self.solved[0]
        cdef double* y = &self.scores[0]
        for j in range(self.count):
            for i in range(width):
                given[j * width + i] = v[self.members[j] + i] * self.face.moves[self.members[j]]
        self.multiply(given, solved)
        for i in range(self.radial.size):
            j = self.in_radial[i] * width
            y[i] = dot(&self.normals[j], solved + j, width)
        self.radial.solve(y)
        for i in range(self.radial.size):
            j = self.in_radial[i] * width
            add_multiple(given + j, y[i], &self.normals[j], width)
        self.multiply(given, solved)
        memset(v, 0, self.face.size * sizeof(double))
        for j in range(self.count):
            if self.face.moves[self.members[j]]:
                memcpy(v + self.members[j], solved + j * width, width * sizeof(double))

    cdef void multiply(self, double* table, double* out) noexcept nogil:
        """out = P table."""
        cdef double one = 1, zero = 0
        if self.count:
            dgemm("N", "N", &self.responses, &self.count, &self.count, &one, table, &self.responses,
                  self.inverse.entries, &self.inverse.pitch, &zero, out, &self.responses)

    cdef int admit(self) except -1 nogil:
        """Make the members the support and the worst violators, and tell whether any had to wait.
        """
        cdef Py_ssize_t width = self.responses, violators = 0, first, worst, i
        cdef Py_ssize_t* waiting = &self.in_radial[0]
        cdef const double* normal = self.face.normal
        self.count = 0
        for first from 0 <= first < self.face.size by width:
            self.is_member[first] = False
            if not self.face.moves[first]:
                continue
            if self.face.up[first] == 0 or dot(normal + first, self.face.x + first, width):
                self.enlist(first)
            else:
                waiting[violators] = first
                self.scores[violators] = (dot(normal + first, self.face.residual + first, width)
                                          / self.face.root[first])
                violators += 1
        cdef Py_ssize_t room = self.count + ADMITTED + self.count // 3
        while violators and self.count < room:
            worst = 0
            for i in range(violators):
                worst = i if self.scores[i] < self.scores[worst] else worst
            self.enlist(waiting[worst])
            violators -= 1
            waiting[worst], self.scores[worst] = waiting[violators], self.scores[violators]
        for i in range(violators):
            memset(self.face.moves + waiting[i], 0, width * sizeof(double))
            memset(self.face.residual + waiting[i], 0, width * sizeof(double))
        return violators > 0

    cdef void enlist(self, Py_ssize_t first) noexcept nogil:
        cdef Py_ssize_t j = self.count
        self.members[j], self.features[j] = first, self.face.variables[first]
        self.bends[j] = min(self.face.bend[first], MOST_BEND * self.face.root[first] ** 2)
        memcpy(&self.normals[j * self.responses], self.face.normal + first,
               self.responses * sizeof(double))
        self.is_member[first], self.count = True, j + 1

    cdef int invert(self) except -1 nogil:
        """Set P."""
        cdef Py_ssize_t first, stop, pitch, place, i, j
        cdef const Py_ssize_t* places = &self.loss.gram_places[0]
        cdef const double* row
        cdef double* border
        cdef int status
        self.loss.learn_gram(&self.features[0], self.count)
        self.inverse.size = 0
        for first from 0 <= first < self.count by WIDEST_BORDER:
            stop = min(first + WIDEST_BORDER, self.count)
            border, pitch = self.inverse.border(stop - first), self.inverse.pitch
            for i in range(stop):
                row = self.loss.gram_row(self.features[i])
                for j in range(max(i, first), stop):
                    border[i * pitch + j - first] = row[places[self.features[j]]]
            for j in range(first, stop):
                place = self.members[j]
                border[j * pitch + j - first] += (
                    self.bends[j] + self.face.lam * self.face.ridge[place]
                    + RIDGE * self.face.root[place] ** 2)
            self.inverse.extend(stop - first, RIDGE)
        if self.count:
            invert_triangle(self.inverse.entries, self.count, self.inverse.pitch)
            dlauum("L", &self.count, self.inverse.entries, &self.inverse.pitch, &status)
        for i in range(self.count):
            for j in range(i):
                self.inverse.entries[i * pitch + j] = self.inverse.entries[j * pitch + i]
        return 0

    cdef int factorise_radial(self) except -1 nogil:
        cdef int first, columns, stop, i, j
        cdef double minus_one = -1, zero = 0, bend
        cdef double* border
        cdef double* row
        self.radial.size = 0
        for first from 0 <= first < self.count by WIDEST_BORDER:
            columns = min(<int>WIDEST_BORDER, self.count - first)
            border, stop = self.radial.border(columns), first + columns
            dgemm("T", "N", &columns, &stop, &self.responses, &minus_one,
                  &self.normals[first * self.responses], &self.responses, &self.normals[0],
                  &self.responses, &zero, border, &self.radial.pitch)
            for i in range(stop):
                row = border + i * self.radial.pitch
                for j in range(columns):
                    row[j] *= self.inverse.entries[i * self.inverse.pitch + first + j]
                if i >= first:  # without a bend the normal is 0, and any diagonal will do
                    bend, self.in_radial[i] = self.bends[i], i
                    row[i - first] = max(row[i - first] + 1 / bend, 1e-15 / bend) if bend else 1
            self.radial.extend(columns, RADIAL_RIDGE)
        return 0

    cdef int drop(self) except -1 nogil:
        """A member that is off the face is held by its bend in all directions, which is stiff near
        zero. That stands in for removing it from P.
        """
        cdef Py_ssize_t i, first
        for i in range(self.radial.size - 1, -1, -1):
            first = self.members[self.in_radial[i]]
            if not self.face.moves[first]:
                self.radial.remove(i)
                memmove(&self.in_radial[i], &self.in_radial[i] + 1,
                        (self.radial.size - i) * sizeof(Py_ssize_t))
                self.is_member[first] = False
        return 0


cdef void invert_triangle(double* entries, int size, int pitch) noexcept nogil:
    """By halves, so that nearly all the work is in matrix products, unlike in LAPACK's own."""
    cdef int half = size // 16 * 8, rest = size - half, status
    cdef double* corner = entries + half * (pitch + 1)
    cdef double one = 1, minus_one = -1
    if size <= SMALL_TRIANGLE:
        dtrtri("L", "N", &size, entries, &pitch, &status)
        return
    invert_triangle(entries, half, pitch)
    invert_triangle(corner, rest, pitch)
    dtrmm("R", "L", "N", "N", &rest, &half, &minus_one, entries, &pitch, entries + half, &pitch)
    dtrmm("L", "L", "N", "N", &rest, &half, &one, corner, &pitch, entries + half, &pitch)
