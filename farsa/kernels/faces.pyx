"""A penalty on some selected variables, and the face around x on which it is smooth.

A unit is what becomes zero at once: a variable under l1, or else a group. A unit's variables are
adjacent. Arrays are padded with zeros to whole vectors.
"""

from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memset

import numpy as np

from farsa.kernels.simd cimport (LANES, if_less, larger, largest, load, magnitude, splat,
                                 store, total, vec)


cdef enum:
    ARRAYS = 10


cdef class Face:
    """The l1 penalty times `lam`. For each of all variables, `weights` has its `up`, `down` and
    `ridge`, as in `WeightedL1`, and the `root` of its usual curvature.

    The owner sets `variables`, `x` and the loss's `gradient`. `locate` sets the rest:

    - `moves`: 1 on the face and 0 off it.
    - `normal`: the norm's gradient, which for a variable is its sign; 0 without a kink.
    - `residual`: the objective's gradient on the face.
    - `bend`: the norm's curvature at right angles to the normal.
    """

    def __init__(self, weights):
        self.weights = weights
        self.has_ridge = self.has_conjugate = weights[2].any()

    def reserve(self, Py_ssize_t size):
        cdef double[:, ::1] memory = np.empty((ARRAYS, size + LANES))
        self.memory = memory
        self.variables, self.ends = np.empty((2, size + 1), np.intp)
        self.up, self.down, self.ridge, self.root = (&memory[0, 0], &memory[1, 0], &memory[2, 0],
                                                     &memory[3, 0])
        self.x, self.gradient, self.moves = &memory[4, 0], &memory[5, 0], &memory[6, 0]
        self.normal, self.residual, self.bend = &memory[7, 0], &memory[8, 0], &memory[9, 0]

    def examine(self, const Py_ssize_t[::1] variables, const double[:, ::1] table,
                const double[:, ::1] gradients, const double[::1] lams, const double[::1] losses):
        """For each lambda, with its x on the variables and its gradient on all: the penalty, the
        dual point's scale, the penalty's conjugate there, and the norms of beta and phi.
        """
        cdef Py_ssize_t size = variables.shape[0], count, k, i, j
        cdef double[:, ::1] out = np.empty((5, table.shape[0]))
        cdef double[2] squares
        cdef Duality duality
        self.reserve(size)
        with nogil:
            for k in range(table.shape[0]):
                self.lam, count = lams[k], 0
                for i in range(size):  # a content zero adds nothing
                    j = variables[i]
                    self.variables[count], self.x[count] = j, table[k, i]
                    self.gradient[count] = gradients[k, j]
                    count += self.has_groups | (table[k, i] != 0) | (fabs(gradients[k, j]) > (
                        lams[k] * min(self.weights[0, j], self.weights[1, j])))
                self.select(count)
                duality = self.duality(losses[k], 0)
                self.measures(squares)
                out[0, k], out[1, k] = self.penalty(self.x), duality.scale
                out[2, k] = duality.conjugate
                out[3, k], out[4, k] = sqrt(squares[0]), sqrt(squares[1])
        return out.base

    cdef void select(self, Py_ssize_t size) noexcept nogil:
        """Take up the first `size` of `variables`."""
        cdef Py_ssize_t pitch = self.down - self.up, i, j
        self.size = size
        for i in range(ARRAYS):
            memset(self.up + i * pitch + size, 0, LANES * sizeof(double))
        for i in range(size):
            j = self.variables[i]
            self.up[i], self.down[i] = self.weights[0, j], self.weights[1, j]
            self.ridge[i], self.root[i] = self.weights[2, j], self.weights[3, j]
            self.ends[i], self.bend[i] = i + 1, 0

    cdef void locate(self, double fraction) noexcept nogil:
        """The face holds the support, and the zeros whose gradient exceeds this fraction of
        their weight.
        """
        cdef vec zero = splat(0), one = splat(1), x, gradient, up, down, normal, moves
        cdef Py_ssize_t i
        for i from 0 <= i < self.size by LANES:
            x, up, down = load(self.x + i), load(self.up + i), load(self.down + i)
            gradient = load(self.gradient + i) + load(self.ridge + i) * x * self.lam
            up, down = up * self.lam, down * self.lam
            normal = if_less(up * fraction, -gradient, one,
                             if_less(down * fraction, gradient, -one, zero))
            normal = if_less(zero, x, one, if_less(x, zero, -one, normal))
            moves = if_less(zero, up + down, magnitude(normal), one)
            normal = if_less(zero, up + down, normal, zero)
            gradient = gradient + if_less(zero, normal, up, if_less(normal, zero, -down, zero))
            store(self.normal + i, normal)
            store(self.moves + i, moves)
            store(self.residual + i, gradient * moves)

    cdef double norms(self, const double* x) noexcept nogil:
        """Their weighted sum."""
        cdef vec zero = splat(0), result = zero, at
        cdef Py_ssize_t i
        for i from 0 <= i < self.size by LANES:
            at = load(x + i)
            result = result + at * if_less(zero, at, load(self.up + i),
                                           if_less(at, zero, -load(self.down + i), zero))
        return total(result)

    cdef double pressure(self, double doubt, bint with_ridge) noexcept nogil:
        """The largest gradient over its weight, where each may be off by `doubt` times its root.
        It leaves out weights of 0, and unless `with_ridge` the variables that have one.
        """
        cdef vec zero = splat(0), worst = zero, gradient, weight
        cdef Py_ssize_t i
        for i from 0 <= i < self.size by LANES:
            gradient = load(self.gradient + i)
            weight = if_less(gradient, zero, load(self.up + i), load(self.down + i))
            if not with_ridge:
                weight = if_less(zero, load(self.ridge + i), zero, weight)
            gradient = magnitude(gradient) + load(self.root + i) * doubt
            worst = larger(worst, gradient / if_less(zero, weight, weight, splat(INFINITY)))
        return largest(worst)

    cdef bint project(self, double* x) noexcept nogil:
        """Zero the units that have passed through zero, and tell whether any had been nonzero."""
        cdef vec zero = splat(0), lost = zero, level
        cdef Py_ssize_t i
        for i from 0 <= i < self.size by LANES:
            level = load(x + i) * load(self.normal + i)
            lost = lost + if_less(level, zero, magnitude(load(self.x + i)), zero)
            store(x + i, if_less(level, zero, zero, load(x + i)))
        return total(lost) > 0

    cdef double boundary(self, const double* x, const double* direction) noexcept nogil:
        """The step from x at which the first unit reaches zero."""
        cdef vec zero = splat(0), nearest = splat(-INFINITY), rate
        cdef Py_ssize_t i
        for i from 0 <= i < self.size by LANES:
            rate = load(direction + i)
            nearest = if_less(rate * load(self.normal + i), zero,
                              larger(nearest, load(x + i) / rate), nearest)
        return -largest(nearest)

    cdef bint advance(self, double* x, const double* direction, double step) noexcept nogil:
        """Step to the boundary, and take the units that are there off the face. Tell whether any
        had not been there at the face's own point.
        """
        cdef Py_ssize_t i
        cdef bint lost = False
        for i in range(self.size):
            if has_arrived(self.normal[i] * x[i], self.normal[i] * direction[i], step):
                lost |= self.x[i] != 0
                x[i] = self.moves[i] = 0
            else:
                x[i] += step * direction[i]
        return lost

    cdef void add_turn(self, const double* x, double* out) noexcept nogil:
        """Add the change in the penalty's gradient from the face's point to x."""
        cdef double lam = self.lam
        cdef Py_ssize_t i
        if self.has_ridge:
            for i in range(self.size):
                out[i] += lam * self.ridge[i] * (x[i] - self.x[i])

    cdef void measures(self, double* squares) noexcept nogil:
        """The squared norms of beta and phi, for variables of curvature 1."""
        cdef double gradient, entry
        cdef Py_ssize_t i
        squares[0] = squares[1] = 0
        for i in range(self.size):
            gradient = self.gradient[i] + self.lam * self.ridge[i] * self.x[i]
            entry = max(self.x[i] * self.root[i] * self.root[i], gradient - self.lam * self.down[i])
            entry = min(entry, gradient + self.lam * self.up[i]) / self.root[i]
            squares[self.x[i] != 0] += entry * entry

    cdef double penalty(self, const double* x) noexcept nogil:
        cdef vec squares = splat(0)
        cdef Py_ssize_t i
        if self.has_ridge:
            for i from 0 <= i < self.size by LANES:
                squares = squares + load(x + i) * load(self.ridge + i) * load(x + i)
        return self.lam * (self.norms(x) + total(squares) / 2)

    cdef Duality duality(self, double loss, double doubt) noexcept nogil:
        """With a ridge, a gradient beyond its weight is feasible too, at a price; so the slopes
        are scaled for all variables, or only for those without one, whichever is better.
        """
        cdef double penalty = self.penalty(self.x), slope = penalised_slope(self)
        cdef Duality best = Duality(0, 0, INFINITY), trial
        cdef int attempt
        for attempt in range(1 + self.has_ridge):
            trial.scale = self.lam / max(self.pressure(doubt, attempt == 0), self.lam)
            trial.conjugate = self.excess(trial.scale) if self.has_conjugate else 0
            trial.gap = (penalty + trial.conjugate + trial.scale * slope
                         + (1 - trial.scale) * (1 - trial.scale) * loss)
            if trial.gap < best.gap:
                best = trial
        return best

    cdef double excess(self, double scale) noexcept nogil:
        """The price of the scaled gradients that exceed their weights."""
        cdef vec zero = splat(0), result = zero, gradient, over, ridge
        cdef Py_ssize_t i
        for i from 0 <= i < self.size by LANES:
            gradient, ridge = load(self.gradient + i) * scale, load(self.ridge + i)
            over = larger(-gradient - load(self.up + i) * self.lam,
                          gradient - load(self.down + i) * self.lam)
            over = larger(over, zero)
            result = result + over * over / if_less(zero, ridge, ridge, splat(INFINITY))
        return total(result) / (2 * self.lam)


cdef double penalised_slope(Face face) noexcept nogil:
    """gradient'x without the free variables, on which a dual point's gradient is 0."""
    cdef vec zero = splat(0), result = zero
    cdef Py_ssize_t i
    for i from 0 <= i < face.size by LANES:
        result = result + if_less(zero, load(face.up + i) + load(face.ridge + i),
                                  load(face.x + i) * load(face.gradient + i), zero)
    return total(result)
