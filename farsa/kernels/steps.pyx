"""Quasi-Newton steps on a face: L-BFGS (Nocedal, 1980) over a first guess at H."""

from cython cimport final
from libc.math cimport INFINITY, fabs
from libc.string cimport memcpy, memset

import numpy as np

from farsa.kernels.faces cimport Face
from farsa.kernels.objectives cimport Objective
from farsa.kernels.simd cimport LANES, add_multiple, dot


cdef enum:
    MOST_HALVINGS = 30

# Of a move's curvature, once it is cut down to the face. With less, what is left may be a null
# direction of H, such as all classes' intercepts together, and the step would run off along it.
cdef double LEAST_LEFT = 1e-3


cdef class Steps:
    """A subclass supplies the guess. Long work calls `poll`, which may raise."""

    def __init__(self, Face face, Objective objective, poll):
        self.face, self.objective, self.poll = face, objective, poll
        self.passes, self.radius = 1, INFINITY

    def reserve(self, Py_ssize_t size):
        self.moves, self.changes, self.scratch = np.empty((3, PAIRS, size + LANES))

    cdef void prepare(self) noexcept nogil:
        """The face has a new selection, which the objective shares and has evaluated."""
        self.learnt = 0

    cdef void renew(self) noexcept nogil:
        """Take the guess at the last point."""

    cdef double propose(self, double* trial) except? -1 nogil:
        """Write the next point, and return the decrease that the model expects of it."""

    cdef void precondition(self, double* v) noexcept nogil:
        """v = inverse(guess) v on the face, and 0 off it."""

    cdef double scaling(self, const double* change, double curvature) noexcept nogil:
        """A factor for the inverse guess, from the last change in the gradient."""
        return 1

    cdef void learn(self, const double* move, const double* change) noexcept nogil:
        if not self.is_exact:
            memcpy(&self.moves[self.learnt % PAIRS, 0], move, self.face.size * sizeof(double))
            memcpy(&self.changes[self.learnt % PAIRS, 0], change, self.face.size * sizeof(double))
            self.first_curvatures[self.learnt % PAIRS] = dot(move, change, self.face.size)
            self.learnt += 1

    cdef void direction(self, const double* residual, double* out) noexcept nogil:
        """The two loops of L-BFGS, with each move cut down to the face."""
        cdef Py_ssize_t size = self.face.size, count = 0, age, i
        cdef const double* on_face = self.face.moves
        cdef double* moves[PAIRS]
        cdef double* changes[PAIRS]
        cdef double[PAIRS] curvatures, factors
        for i in range(size):
            out[i] = -residual[i]
        memset(out + size, 0, LANES * sizeof(double))
        for age in range(min(self.learnt, <Py_ssize_t>PAIRS)):
            moves[count] = &self.moves[(self.learnt - 1 - age) % PAIRS, 0]
            changes[count] = &self.changes[(self.learnt - 1 - age) % PAIRS, 0]
            for i in range(size):
                moves[count][i] *= on_face[i]
            curvatures[count] = dot(moves[count], changes[count], size)
            if curvatures[count] > LEAST_LEFT * fabs(
                    self.first_curvatures[(self.learnt - 1 - age) % PAIRS]):
                factors[count] = dot(moves[count], out, size) / curvatures[count]
                add_multiple(out, -factors[count], changes[count], size)
                count += 1
        self.precondition(out)
        cdef double scaling = self.scaling(changes[0], curvatures[0]) if count else 1
        for i in range(size):
            out[i] *= scaling
        for age in range(count - 1, -1, -1):
            add_multiple(out, factors[age] - dot(changes[age], out, size) / curvatures[age],
                         moves[age], size)


@final
cdef class DiagonalSteps(Steps):
    """The guess is H's diagonal, for columns centred under the rows' curvatures, plus the penalty's
    Hessian. On a quadratic, with exact searches, these are the steps of preconditioned CG.
    """

    cdef double[::1] diagonal, centres
    # Adjacent variables with the same intercept form a run.
    cdef Py_ssize_t[::1] intercepts, run_ends
    cdef bint has_groups

    def reserve(self, Py_ssize_t size):
        Steps.reserve(self, size)
        self.diagonal, self.centres = np.empty((2, size))
        self.intercepts, self.run_ends = np.empty((2, size), np.intp)
        self.is_rough = True

    cdef void prepare(self) noexcept nogil:
        self.renew()

    cdef void renew(self) noexcept nogil:
        cdef Py_ssize_t size = self.face.size, i, intercept
        cdef double coupling, square
        self.learnt, self.has_groups = 0, False
        self.objective.diagonal(&self.diagonal[0], &self.centres[0], &self.intercepts[0])
        for i in range(size - 1, -1, -1):
            intercept, coupling, square = self.intercepts[i], self.centres[i], self.diagonal[i]
            self.centres[i] = 0
            if intercept >= 0 and intercept != i and self.diagonal[intercept] > 0:
                self.centres[i] = coupling / self.diagonal[intercept]
            self.diagonal[i] = self.face.lam * self.face.ridge[i] + usable_curvature(
                square - coupling * self.centres[i], square, self.face.root[i])
            self.run_ends[i] = (self.run_ends[i + 1] if i + 1 < size
                                and self.intercepts[i + 1] == intercept else i + 1)
            self.has_groups |= self.face.ends[i] > i + 1

    cdef double propose(self, double* trial) except? -1 nogil:
        cdef Py_ssize_t size = self.face.size, _, i
        cdef const double* x = self.face.x
        cdef double* direction = &self.scratch[0, 0]
        cdef double* move = &self.scratch[1, 0]
        cdef double step = 1
        self.direction(self.face.residual, direction)
        for _ in range(MOST_HALVINGS):  # a long step may be projected uphill
            for i in range(size + LANES):
                trial[i] = x[i] + step * direction[i]
            self.is_projected = self.face.project(trial)
            for i in range(size):
                move[i] = trial[i] - x[i]
            if dot(move, self.face.residual, size) < 0:
                break
            step /= 2
        return -dot(direction, self.face.residual, size) / 2

    cdef void precondition(self, double* v) noexcept nogil:
        cdef Py_ssize_t size = self.face.size, first = 0, i
        cdef const double* on_face = self.face.moves
        cdef const double* diagonal = &self.diagonal[0]
        while first < size:
            if self.intercepts[first] >= 0:
                add_multiple(v + first, -v[self.intercepts[first]], &self.centres[first],
                             self.run_ends[first] - first)
            first = self.run_ends[first]
        if self.has_groups:
            self.divide_groups(v)
        else:
            for i in range(size):
                v[i] *= on_face[i] / diagonal[i]
        first = 0
        while first < size:
            if self.intercepts[first] >= 0:
                v[self.intercepts[first]] -= dot(v + first, &self.centres[first],
                                                 self.run_ends[first] - first)
            first = self.run_ends[first]

    cdef void divide_groups(self, double* v) noexcept nogil:
        """By diag(diagonal + bend) less bend times the normal's square: Sherman and Morrison."""
        cdef const double* normal = self.face.normal
        cdef double* inverse = &self.scratch[3, 0]
        cdef Py_ssize_t first = 0, i
        cdef double bend, radial, slack
        while first < self.face.size:
            bend, radial, slack = self.face.bend[first], 0, 0
            for i in range(first, self.face.ends[first]):
                inverse[i] = self.face.moves[i] / (self.diagonal[i] + bend)
                v[i] *= inverse[i]
                radial += normal[i] * v[i]
                slack += normal[i] * normal[i] * self.diagonal[i] * inverse[i]
            if slack > 0:
                radial *= bend / slack
                for i in range(first, self.face.ends[first]):
                    v[i] += inverse[i] * normal[i] * radial
            first = self.face.ends[first]

    cdef double scaling(self, const double* change, double curvature) noexcept nogil:
        cdef double* divided = &self.scratch[2, 0]
        memcpy(divided, change, self.face.size * sizeof(double))
        self.precondition(divided)
        return curvature / dot(divided, change, self.face.size)
