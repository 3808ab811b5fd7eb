"""The face of an l1 penalty within bounds: each variable moves between two of its kinks."""

from cython cimport final
from libc.math cimport INFINITY
from libc.string cimport memset

import numpy as np

from farsa.kernels.faces cimport Face, has_arrived
from farsa.kernels.simd cimport (LANES, if_less, larger, largest, load, magnitude, splat, store,
                                 total, vec)


@final
cdef class BoxFace(Face):
    """`bounds` has the lower and the upper bound of each of all variables.

    A variable is held if it is at a bound and presses on it; then it is nonzero, but off the face.
    `locate` also sets `low` and `high`, between which each variable may move.
    """

    cdef const double[:, ::1] bounds
    cdef double[:, ::1] limits
    cdef double* lower
    cdef double* upper
    cdef double* low
    cdef double* high

    def __init__(self, weights, bounds):
        super().__init__(weights)
        self.bounds, self.has_conjugate = bounds, True

    def reserve(self, Py_ssize_t size):
        Face.reserve(self, size)
        self.limits = np.empty((4, size + LANES))
        self.lower, self.upper = &self.limits[0, 0], &self.limits[1, 0]
        self.low, self.high = &self.limits[2, 0], &self.limits[3, 0]

    cdef void select(self, Py_ssize_t size) noexcept nogil:
        cdef Py_ssize_t i
        Face.select(self, size)
        for i in range(4):
            memset(&self.limits[i, size], 0, LANES * sizeof(double))
        for i in range(size):
            self.lower[i] = self.bounds[0, self.variables[i]]
            self.upper[i] = self.bounds[1, self.variables[i]]

    cdef void locate(self, double fraction) noexcept nogil:
        cdef vec zero = splat(0), x, residual, normal, moves
        cdef Py_ssize_t i
        Face.locate(self, fraction)
        for i from 0 <= i < self.size by LANES:
            x, residual, normal = load(self.x + i), load(self.residual + i), load(self.normal + i)
            # A zero that is merely near to moving has a residual of the wrong sign, and stays.
            moves = load(self.moves + i)
            moves = if_less(zero, magnitude(x), self.unless_held(i, residual, moves), moves)
            store(self.moves + i, moves)
            store(self.residual + i, residual * moves)
            store(self.low + i,
                  if_less(zero, moves, if_less(zero, normal, zero, load(self.lower + i)), x))
            store(self.high + i,
                  if_less(zero, moves, if_less(normal, zero, zero, load(self.upper + i)), x))

    cdef inline vec unless_held(self, Py_ssize_t i, vec slope, vec value) noexcept nogil:
        """The value where x has room to move against the slope, and else 0."""
        cdef vec zero = splat(0), x = load(self.x + i)
        cdef vec room = if_less(slope, zero, load(self.upper + i) - x, x - load(self.lower + i))
        return if_less(zero, room, value, zero)

    cdef double pressure(self, double doubt, bint with_ridge) noexcept nogil:
        """A gradient that presses on a bound is feasible at any size, at a price."""
        cdef vec zero = splat(0), worst = zero, gradient, weight
        cdef Py_ssize_t i
        for i from 0 <= i < self.size by LANES:
            gradient = load(self.gradient + i)
            weight = if_less(gradient, zero, load(self.up + i), load(self.down + i))
            weight = self.unless_held(i, gradient, weight)
            if not with_ridge:
                weight = if_less(zero, load(self.ridge + i), zero, weight)
            gradient = magnitude(gradient) + load(self.root + i) * doubt
            worst = larger(worst, gradient / if_less(zero, weight, weight, splat(INFINITY)))
        return largest(worst)

    cdef double excess(self, double scale) noexcept nogil:
        """As in `BoundedL1.minorant`, only the bounds that x has reached count. Those of the free
        variables never do, since the dual point's gradient is 0 there.
        """
        cdef vec zero = splat(0), result = zero, gradient, over, ridge, best, bound
        cdef Py_ssize_t i
        for i from 0 <= i < self.size by LANES:
            gradient, ridge = load(self.gradient + i) * scale, load(self.ridge + i) * self.lam
            over = larger(zero, larger(-gradient - load(self.up + i) * self.lam,
                                       gradient - load(self.down + i) * self.lam))
            best = over / if_less(zero, ridge, ridge, splat(INFINITY))
            bound = if_less(zero, load(self.up + i) + ridge, magnitude(load(self.x + i)), zero)
            bound = if_less(zero, ridge, if_less(best, bound, best, bound), bound)
            best = if_less(zero, self.unless_held(i, gradient, splat(1)), best, bound)
            result = result + best * (over - ridge * best * 0.5)
        return total(result)

    cdef bint project(self, double* x) noexcept nogil:
        cdef vec zero = splat(0), lost = zero, at, inside
        cdef Py_ssize_t i
        for i from 0 <= i < self.size by LANES:
            at = load(x + i)
            inside = larger(at, load(self.low + i))
            inside = if_less(load(self.high + i), inside, load(self.high + i), inside)
            lost = lost + if_less(zero, magnitude(at - inside),
                                  magnitude(load(self.x + i) - inside), zero)
            store(x + i, inside)
        return total(lost) > 0

    cdef double boundary(self, const double* x, const double* direction) noexcept nogil:
        cdef vec zero = splat(0), nearest = splat(-INFINITY), rate, end
        cdef Py_ssize_t i
        for i from 0 <= i < self.size by LANES:
            rate = load(direction + i)
            end = if_less(rate, zero, load(self.low + i), load(self.high + i))
            nearest = if_less(zero, magnitude(rate) * load(self.moves + i),
                              larger(nearest, (load(x + i) - end) / rate), nearest)
        return -largest(nearest)

    cdef bint advance(self, double* x, const double* direction, double step) noexcept nogil:
        cdef Py_ssize_t i
        cdef double end, side
        cdef bint lost = False
        for i in range(self.size):
            if direction[i] == 0 or not self.moves[i]:
                continue
            side = 1 if direction[i] < 0 else -1
            end = self.low[i] if side > 0 else self.high[i]
            if has_arrived(side * (x[i] - end), side * direction[i], step):
                lost |= self.x[i] != end
                x[i], self.moves[i] = end, 0
            else:
                x[i] += step * direction[i]
        return lost

    cdef void measures(self, double* squares) noexcept nogil:
        cdef double curvature, entry
        cdef Py_ssize_t i
        squares[0] = squares[1] = 0
        for i in range(self.size):
            curvature = self.root[i] * self.root[i]
            entry = self.gradient[i] + self.lam * self.ridge[i] * self.x[i]
            entry = min(max(self.x[i] * curvature, entry - self.lam * self.down[i]),
                        entry + self.lam * self.up[i])
            entry = min(max(entry, (self.x[i] - self.upper[i]) * curvature),
                        (self.x[i] - self.lower[i]) * curvature)
            squares[self.x[i] != 0] += entry * entry / curvature
