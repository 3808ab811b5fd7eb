"""Proposals for many lasso problems that share X'WX, by an active-set method.

A round takes Newton's step on the active variables, dropping those that reach zero on the way, and
then admits the worst violators. Nothing here decides convergence: the driver checks what comes
back.
"""

from cython cimport final
from libc.math cimport fabs
from libc.string cimport memcpy, memmove

import numpy as np

from farsa.kernels.factor cimport WIDEST_BORDER, Factor
from farsa.kernels.simd cimport (LANES, add_multiple, larger, largest, load, load_some, splat,
                                 store, vec)


cdef enum:
    # Of many violators, most are content once the worst have moved. So a round admits no more than
    # this many, and a quarter as many as are active.
    ADMITTED = 4
    MOST_ROUNDS = 300  # a few dozen are usual; the driver's own iteration finishes what is left

cdef double LIKELY = 0.4  # of the worst violation: a smaller one waits for another round
# Added to the diagonal, as a fraction of it. The step along a null space is then so long that it
# takes one of the dependent variables to zero.
cdef double RIDGE = 1e-12
cdef double ROUNDING = 2e-15  # in the gradient, against the size of its terms


cdef struct Problem:
    double* x
    const double* up
    const double* down
    const double* ridge  # NULL without one


@final
cdef class Lassos:
    """Room for one thread's work."""

    cdef const double[:, ::1] gram
    cdef Py_ssize_t width
    cdef Factor factor
    cdef Problem problem
    cdef double[::1] roots, inverse_roots, gradient, scores, signs, residual, step, earlier_x
    cdef Py_ssize_t[::1] active, earlier

    def __init__(self, gram):
        self.gram, self.width, self.factor = gram, len(gram), Factor()
        (self.inverse_roots, self.gradient, self.scores, self.signs, self.residual, self.step,
         self.earlier_x) = np.zeros((7, self.width + LANES))
        self.roots = roots = np.sqrt(np.maximum(gram.diagonal(), 0))
        np.divide(1, roots, out=np.asarray(self.inverse_roots)[:self.width], where=roots > 0)
        self.active, self.earlier = np.zeros((2, self.width), np.intp)

    def improve(self, double[:, ::1] x, const double[:, ::1] gradients, const double[:, ::1] up,
                const double[:, ::1] down, const double[:, ::1] ridge=None):
        """Move each row of x to its solution, given the loss's gradient there."""
        cdef Py_ssize_t k
        with nogil:
            for k in range(x.shape[0]):
                self.problem = Problem(&x[k, 0], &up[k, 0], &down[k, 0], NULL)
                if ridge is not None:
                    self.problem.ridge = &ridge[k, 0]
                memcpy(&self.gradient[0], &gradients[k, 0], self.width * sizeof(double))
                self.solve()

    cdef int solve(self) except -1 nogil:
        cdef Py_ssize_t size = self.start(), _
        cdef double left, before = -1, noise
        for _ in range(MOST_ROUNDS):
            self.extend(size)
            self.reduce()
            left, noise = self.worst_residual(), self.noise()
            # An active variable's own violation is at most `left`, so it is not admitted again.
            size = self.admit(max(2 * left, noise))
            if size > self.factor.size:
                before = -1
            elif left <= noise or 0 <= before <= 2 * left:
                break
            else:
                before = left
        return 0

    cdef Py_ssize_t start(self) noexcept nogil:
        """List the nonzero and the unpenalised variables."""
        cdef Problem p = self.problem
        cdef Py_ssize_t size = 0, j
        cdef bint is_free
        self.factor.size = 0
        for j in range(self.width):
            is_free = p.up[j] + p.down[j] == 0
            if not (is_free or p.x[j] != 0):
                continue
            if self.roots[j] == 0:  # the loss ignores it
                p.x[j] = 0
                continue
            if p.ridge:
                self.gradient[j] += p.ridge[j] * p.x[j]
            self.active[size], self.signs[size] = j, 0 if is_free else 1 if p.x[j] > 0 else -1
            size += 1
        return size

    cdef int extend(self, Py_ssize_t size) except -1 nogil:
        """Bring the listed variables into the factor."""
        cdef Py_ssize_t first, stop, i, j
        cdef const double* row
        cdef double* border
        while self.factor.size < size:
            first, stop = self.factor.size, min(self.factor.size + WIDEST_BORDER, size)
            border = self.factor.border(stop - first)
            for j in range(first, stop):
                row = &self.gram[self.active[j], 0]
                for i in range(j + 1):
                    border[i * self.factor.pitch + j - first] = row[self.active[i]]
                if self.problem.ridge:
                    border[j * self.factor.pitch + j - first] += self.problem.ridge[self.active[j]]
            self.factor.extend(stop - first, RIDGE)
        return 0

    cdef void reduce(self) noexcept nogil:
        """Follow Newton's step to the first zero, drop that variable, and go on until one fits."""
        cdef Py_ssize_t count = self.factor.size, blocking = 0, i
        cdef double* x = self.problem.x
        cdef double* step = &self.step[0]
        cdef double length
        for i in range(count):
            self.earlier[i], self.earlier_x[i] = self.active[i], x[self.active[i]]
            self.residual[i] = self.residual_of(i)
        while blocking >= 0:
            for i in range(self.factor.size):
                step[i] = -self.residual[i]
            self.factor.solve(step)
            length, blocking = 1, -1
            for i in range(self.factor.size):
                if (x[self.active[i]] + length * step[i]) * self.signs[i] < 0:
                    length, blocking = -x[self.active[i]] / step[i], i
            for i in range(self.factor.size - 1, -1, -1):
                x[self.active[i]] += length * step[i]
                self.residual[i] *= 1 - length
                if i == blocking or (step[i] * self.signs[i] < 0
                                     and x[self.active[i]] * self.signs[i] <= 0):
                    self.drop(i)
        self.update_gradient(count)

    cdef void drop(self, Py_ssize_t i) noexcept nogil:
        cdef Py_ssize_t after = self.factor.size - 1 - i
        self.problem.x[self.active[i]] = 0
        self.factor.remove(i)
        memmove(&self.active[i], &self.active[i] + 1, after * sizeof(Py_ssize_t))
        memmove(&self.signs[i], &self.signs[i] + 1, after * sizeof(double))
        memmove(&self.residual[i], &self.residual[i] + 1, after * sizeof(double))

    cdef void update_gradient(self, Py_ssize_t count) noexcept nogil:
        """For the moves of the `earlier` variables, four at a time."""
        cdef double* gradient = &self.gradient[0]
        cdef double* moves = &self.step[0]
        cdef const double* rows[4]
        cdef double a, b, c, d
        cdef Py_ssize_t i, j
        for i in range(count):
            moves[i] = self.problem.x[self.earlier[i]] - self.earlier_x[i]
            if self.problem.ridge:
                gradient[self.earlier[i]] += self.problem.ridge[self.earlier[i]] * moves[i]
        for i from 0 <= i < count - 3 by 4:
            for j in range(4):
                rows[j] = &self.gram[self.earlier[i + j], 0]
            a, b, c, d = moves[i], moves[i + 1], moves[i + 2], moves[i + 3]
            for j in range(self.width):
                gradient[j] += (a * rows[0][j] + b * rows[1][j]) + (c * rows[2][j] + d * rows[3][j])
        for i in range(count - count % 4, count):
            add_multiple(gradient, moves[i], &self.gram[self.earlier[i], 0], self.width)

    cdef Py_ssize_t admit(self, double least) noexcept nogil:
        """List the worst of the violators above `least` after the active, and count them all."""
        cdef Py_ssize_t first = self.factor.size, size = first, i, j
        cdef Py_ssize_t room = min(first + ADMITTED + first // 4, self.width)
        cdef double* scores = &self.scores[0]
        cdef vec worst = splat(0), gradient, score
        for j from 0 <= j < self.width by LANES:
            gradient = load(&self.gradient[j])
            score = load(&self.inverse_roots[j]) * larger(
                splat(0), larger(-gradient - load_some(self.problem.up + j, self.width - j),
                                 gradient - load_some(self.problem.down + j, self.width - j)))
            store(scores + j, score)
            worst = larger(worst, score)
        if not largest(worst) > least or room == first:
            return size
        least = max(least, LIKELY * largest(worst))
        for j in range(self.width):
            if scores[j] > least:  # an insertion sort, from which the mildest falls out
                i = min(size, room - 1)
                size = i + 1
                while i > first and scores[self.active[i - 1]] < scores[j]:
                    self.active[i] = self.active[i - 1]
                    i -= 1
                self.active[i] = j
                if size == room:
                    least = scores[self.active[room - 1]]
        for i in range(first, size):
            self.signs[i] = 1 if self.gradient[self.active[i]] < 0 else -1
        return size

    cdef inline double residual_of(self, Py_ssize_t i) noexcept nogil:
        cdef Py_ssize_t j = self.active[i]
        cdef double slope = self.problem.up[j] if self.signs[i] > 0 else -self.problem.down[j]
        return self.gradient[j] + slope

    cdef double worst_residual(self) noexcept nogil:
        cdef double worst = 0
        cdef Py_ssize_t i
        for i in range(self.factor.size):
            worst = max(worst, fabs(self.residual_of(i)) * self.inverse_roots[self.active[i]])
        return worst

    cdef double noise(self) noexcept nogil:
        cdef double size = 0
        cdef Py_ssize_t i, j
        for i in range(self.factor.size):
            j = self.active[i]
            size += (fabs(self.problem.x[j]) * self.roots[j]
                     + fabs(self.gradient[j]) * self.inverse_roots[j])
        return ROUNDING * size
