"""Steps whose guess at H is a Cholesky factor on the face, kept from one lambda to the next."""

from cython cimport final
from libc.math cimport INFINITY, copysign, fabs
from libc.stdlib cimport qsort
from libc.string cimport memcpy, memmove, memset

import numpy as np

from farsa.kernels.faces cimport Face
from farsa.kernels.factor cimport WIDEST_BORDER, Factor
from farsa.kernels.objectives cimport Objective
from farsa.kernels.simd cimport LANES, add_multiple, dot
from farsa.kernels.steps cimport Steps


# Added to H's diagonal, as a fraction of it and of its usual value. The step along a null space is
# then so long that it meets the face's boundary, which removes one of the dependent variables.
cdef double RIDGE = 1e-11, LEAST_CURVATURE = 1e-14


cdef struct Violator:
    double score
    Py_ssize_t first


cdef class ActiveSetSteps(Steps):
    """Steps from a guess at H that a subclass keeps up with the face."""

    cdef int admit(self) except -1 nogil:
        """Take in the face, and tell whether violators had to wait."""

    cdef int drop(self) except -1 nogil:
        """Remove what has left the face."""

    cdef double propose(self, double* trial) except? -1 nogil:
        return self.follow(trial, INFINITY if self.admit() else 0)

    cdef double follow(self, double* trial, double decrease) except? -1 nogil:
        """Follow the step to the first unit that reaches zero or a bound, take that off the face,
        and go on until a whole step fits. The model's decrease is added to the one given.
        """
        cdef Py_ssize_t size = self.face.size, i
        cdef double* direction = &self.scratch[0, 0]
        cdef double* residual = &self.scratch[1, 0]
        cdef double step
        memcpy(trial, self.face.x, (size + LANES) * sizeof(double))
        memcpy(residual, self.face.residual, size * sizeof(double))
        self.is_projected = False
        while True:
            self.direction(residual, direction)
            step = min(1., max(0., self.face.boundary(trial, direction)))
            if self.reaches_radius(trial, direction, step):
                self.face.project(trial)
                return INFINITY
            decrease -= dot(residual, direction, size) * step * (1 - step / 2)
            if step == 1:
                add_multiple(trial, 1, direction, size)
                self.face.project(trial)
                return decrease
            if self.face.advance(trial, direction, step):  # the moves so far included that unit
                self.learnt, self.is_projected = 0, True
            for i in range(size):
                residual[i] *= (1 - step) * self.face.moves[i]
            self.drop()

    cdef bint reaches_radius(self, double* trial, const double* direction,
                             double step) noexcept nogil:
        """If a variable does so within the step, move the trial to there. A line search would have
        to come back further, and would lose the zeros found on the way.
        """
        cdef double allowed = step, room
        cdef Py_ssize_t i
        for i in range(self.face.size if self.radius < INFINITY else 0):
            room = self.radius / self.face.root[i]
            if fabs(trial[i] + allowed * direction[i] - self.face.x[i]) > room:
                allowed = (copysign(room, direction[i]) - trial[i] + self.face.x[i]) / direction[i]
        if allowed < step:
            add_multiple(trial, max(allowed, 0.), direction, self.face.size)
        return allowed < step


@final
cdef class FactorSteps(ActiveSetSteps):
    """H stays that of the last `renew`, also for the variables that enter after it."""

    cdef Factor factor
    cdef Py_ssize_t[::1] members  # the factor's variables, in its order
    cdef Py_ssize_t[::1] places  # of each of all variables in the selection, where it is there
    cdef unsigned char[::1] is_member
    cdef Violator[::1] violators

    def __init__(self, Face face, Objective objective, poll, bint is_exact):
        super().__init__(face, objective, poll)
        cdef Py_ssize_t n = face.weights.shape[1]
        self.factor, self.is_exact, self.is_member = Factor(), is_exact, np.zeros(n, np.uint8)
        self.members, self.places = np.zeros((2, n + 1), np.intp)

    def reserve(self, Py_ssize_t size):
        Steps.reserve(self, size)
        self.violators = np.empty(size, VIOLATOR)

    cdef void prepare(self) noexcept nogil:
        cdef Py_ssize_t i
        self.learnt = 0
        for i in range(self.face.size):
            self.places[self.face.variables[i]] = i
        if not self.hessians:
            self.renew()

    cdef void renew(self) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.factor.size):
            self.is_member[self.members[i]] = False
        self.objective.keep_curvatures()
        self.factor.size, self.learnt, self.hessians = 0, 0, self.hessians + 1

    cdef void precondition(self, double* v) noexcept nogil:
        cdef double* ordered = &self.scratch[2, 0]
        cdef Py_ssize_t i
        for i in range(self.factor.size):
            ordered[i] = v[self.places[self.members[i]]]
        self.factor.solve(ordered)
        memset(v, 0, self.face.size * sizeof(double))
        for i in range(self.factor.size):
            v[self.places[self.members[i]]] = ordered[i]

    cdef int drop(self) except -1 nogil:
        cdef Py_ssize_t i, j, place
        for i in range(self.factor.size - 1, -1, -1):
            j = self.members[i]
            place = self.places[j]
            if (place >= self.face.size or self.face.variables[place] != j
                    or not self.face.moves[place]):
                self.factor.remove(i)
                memmove(&self.members[i], &self.members[i + 1],
                        (self.factor.size - i) * sizeof(Py_ssize_t))
                self.is_member[j] = False
        return 0

    cdef int admit(self) except -1 nogil:
        cdef Py_ssize_t first = 0, count = 0, moving, known, i, j
        cdef double score
        self.drop()
        cdef Py_ssize_t size = self.factor.size
        while first < self.face.size:
            moving = known = 0
            for i in range(first, self.face.ends[first]):
                moving += self.face.moves[i] != 0
                known += self.is_member[self.face.variables[i]]
            if moving > known:
                i = self.face.ends[first] - first
                score = dot(self.face.normal + first, self.face.residual + first, i)
                if known or not score or dot(self.face.normal + first, self.face.x + first, i):
                    size = self.enlist(first, size)
                else:
                    self.violators[count] = Violator(score / self.face.root[first], first)
                    count += 1
            first = self.face.ends[first]
        cdef Py_ssize_t room = size + ADMITTED + size // 3
        cdef bint waiting = False
        qsort(&self.violators[0], count, sizeof(Violator), worst_first)
        for i in range(count):
            first = self.violators[i].first
            if size < room:
                size = self.enlist(first, size)
                continue
            waiting = True
            for j in range(first, self.face.ends[first]):
                self.face.moves[j] = self.face.residual[j] = 0
        if size > self.factor.size:
            self.extend(size)
        return waiting

    cdef Py_ssize_t enlist(self, Py_ssize_t first, Py_ssize_t size) noexcept nogil:
        cdef Py_ssize_t i, j
        for i in range(first, self.face.ends[first]):
            j = self.face.variables[i]
            if self.face.moves[i] and not self.is_member[j]:
                self.members[size], self.is_member[j] = j, True
                size += 1
        return size

    cdef int extend(self, Py_ssize_t size) except -1 nogil:
        """Bring the enlisted members into the factor."""
        cdef Py_ssize_t first, stop
        cdef double* border
        while self.factor.size < size:
            first, stop = self.factor.size, min(self.factor.size + WIDEST_BORDER, size)
            border = self.factor.border(stop - first)
            self.objective.select(&self.members[0], stop)
            self.objective.add_hessian(first, border, self.factor.pitch)
            self.add_penalty(first, stop, border)
            self.factor.extend(stop - first, RIDGE)
            if stop < size and stop > 4 * WIDEST_BORDER:  # by now each border takes a while
                with gil:
                    self.poll()
        self.objective.select(&self.face.variables[0], self.face.size)
        return 0

    cdef void add_penalty(self, Py_ssize_t first, Py_ssize_t stop, double* border) noexcept nogil:
        """Its Hessian: a ridge, or for each group bend times (I less the normal's square)."""
        cdef Py_ssize_t pitch = self.factor.pitch, i, j, place, other
        cdef double bend
        for j in range(first, stop):
            place = self.places[self.members[j]]
            bend = self.face.bend[place]
            border[j * pitch + j - first] += (
                bend + self.face.lam * self.face.ridge[place]
                + LEAST_CURVATURE * self.face.root[place] * self.face.root[place])
            for i in range(j, -1 if bend else j, -1):
                other = self.places[self.members[i]]
                if self.face.ends[other] != self.face.ends[place]:
                    break
                border[i * pitch + j - first] -= (bend * self.face.normal[place]
                                                  * self.face.normal[other])


VIOLATOR = np.dtype([("score", np.float64), ("first", np.intp)], align=True)


cdef int worst_first(const void* a, const void* b) noexcept nogil:
    cdef const Violator* left = <const Violator*>a
    cdef const Violator* right = <const Violator*>b
    if left.score != right.score:
        return -1 if left.score < right.score else 1
    return -1 if left.first < right.first else 1
