"""The faces of a sum of 2-norms, alone or with an l1 norm."""

from cython cimport final
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memset

import numpy as np

from farsa.kernels.faces cimport Face, has_arrived
from farsa.kernels.norms cimport soft, sparse_dual_norm


cdef double LEAST_VIOLATION = 1e-4  # of its weight, that is assumed for a group about to enter


cdef class GroupFace(Face):
    """`up` and `down` both hold the weight of a variable's group. A group has one ridge."""

    cdef const Py_ssize_t[::1] group_of

    def __init__(self, weights, group_of):
        super().__init__(weights)
        self.group_of, self.has_groups = group_of, True

    cdef void select(self, Py_ssize_t size) noexcept nogil:
        cdef Py_ssize_t i
        Face.select(self, size)
        for i in range(size - 2, -1, -1):
            if self.up[i] and (self.group_of[self.variables[i]]
                               == self.group_of[self.variables[i + 1]]):
                self.ends[i] = self.ends[i + 1]

    cdef const double* pulls(self, double _fraction) noexcept nogil:
        """What the groups' norms must balance of the gradient, at x = 0."""
        return self.gradient

    cdef void locate(self, double fraction) noexcept nogil:
        cdef const double* pulls = self.pulls(fraction)
        cdef Py_ssize_t first = 0, i
        cdef double weight, length, pull, curvature
        cdef bint moves
        while first < self.size:
            weight, length = self.lam * self.up[first], self.length(self.x, first)
            pull = self.length(pulls, first) if length == 0 else 0
            moves, curvature = weight == 0 or length > 0 or pull > fraction * weight, 0
            for i in range(first, self.ends[first]):
                self.moves[i], self.normal[i] = moves, 0
                if moves and weight:
                    self.normal[i] = self.x[i] / length if length else -pulls[i] / pull
                self.residual[i] = (self.gradient[i] + weight * self.normal[i]
                                    + self.lam * self.ridge[i] * self.x[i]) if moves else 0
                curvature += (self.normal[i] * self.root[i]) * (self.normal[i] * self.root[i])
            if length == 0 and curvature:  # as long as its first step is likely to be
                length = max(pull - weight, LEAST_VIOLATION * weight) / curvature
            for i in range(first, self.ends[first]):
                self.bend[i] = weight / length if length and self.ends[first] > first + 1 else 0
            first = self.ends[first]

    cdef double norms(self, const double* x) noexcept nogil:
        cdef Py_ssize_t first = 0
        cdef double result = 0
        while first < self.size:
            result += self.up[first] * self.length(x, first)
            first = self.ends[first]
        return result

    cdef double pressure(self, double doubt, bint with_ridge) noexcept nogil:
        cdef Py_ssize_t first = 0
        cdef double worst = 0
        while first < self.size:
            if self.up[first] and (with_ridge or not self.ridge[first]):
                worst = max(worst, self.group_pressure(first, doubt * self.root[first]))
            first = self.ends[first]
        return worst

    cdef double group_pressure(self, Py_ssize_t first, double doubt) noexcept nogil:
        return (self.length(self.gradient, first) + doubt) / self.up[first]

    cdef double excess(self, double scale) noexcept nogil:
        cdef const double* pulls = self.pulls(1 / scale)
        cdef Py_ssize_t first = 0
        cdef double result = 0, over
        while first < self.size:
            over = scale * self.length(pulls, first) - self.lam * self.up[first]
            if over > 0 and self.ridge[first]:
                result += over * over / self.ridge[first]
            first = self.ends[first]
        return result / (2 * self.lam)

    cdef bint project(self, double* x) noexcept nogil:
        cdef Py_ssize_t first = 0
        cdef bint lost = False
        while first < self.size:
            if self.along_normal(x, first) < 0:
                lost |= self.length(self.x, first) > 0
                memset(x + first, 0, (self.ends[first] - first) * sizeof(double))
            first = self.ends[first]
        return lost

    cdef double boundary(self, const double* x, const double* direction) noexcept nogil:
        cdef Py_ssize_t first = 0
        cdef double nearest = INFINITY, rate
        while first < self.size:
            rate = self.along_normal(direction, first)
            if rate < 0:
                nearest = min(nearest, -self.along_normal(x, first) / rate)
            first = self.ends[first]
        return nearest

    cdef bint advance(self, double* x, const double* direction, double step) noexcept nogil:
        cdef Py_ssize_t first = 0, i
        cdef bint lost = False, arrives
        while first < self.size:
            arrives = has_arrived(self.along_normal(x, first), self.along_normal(direction, first),
                                  step)
            for i in range(first, self.ends[first]):
                x[i] += step * direction[i]
                if arrives:
                    lost |= self.x[i] != 0
                    x[i] = self.moves[i] = 0
            first = self.ends[first]
        return lost

    cdef void add_turn(self, const double* x, double* out) noexcept nogil:
        cdef Py_ssize_t first = 0, i
        cdef double length
        Face.add_turn(self, x, out)
        while first < self.size:
            length = self.length(x, first)
            if length:
                for i in range(first, self.ends[first]):
                    out[i] += self.lam * self.up[i] * (x[i] / length - self.normal[i])
            first = self.ends[first]

    cdef void measures(self, double* squares) noexcept nogil:
        """A group's curvature is its largest."""
        cdef Py_ssize_t first = 0, i
        cdef double curvature, entry, length, kept
        cdef bint is_nonzero
        squares[0] = squares[1] = 0
        while first < self.size:
            curvature, length, is_nonzero = 0, 0, self.length(self.x, first) > 0
            for i in range(first, self.ends[first]):
                curvature = max(curvature, self.root[i] * self.root[i])
            for i in range(first, self.ends[first]):
                entry = self.x[i] * curvature - self.slope(i, curvature)
                length += entry * entry
            kept = max(1 - self.lam * self.up[first] / sqrt(length), 0.) if length else 0
            for i in range(first, self.ends[first]):
                entry = (1 - kept) * self.x[i] * curvature + kept * self.slope(i, curvature)
                squares[is_nonzero] += entry * entry / curvature
            first = self.ends[first]

    cdef double slope(self, Py_ssize_t i, double _curvature) noexcept nogil:
        """Of all but the group's norm, as a proximal step with this curvature meets it."""
        return self.gradient[i] + self.lam * self.ridge[i] * self.x[i]

    @final
    cdef inline double length(self, const double* v, Py_ssize_t first) noexcept nogil:
        cdef double squares = 0
        cdef Py_ssize_t i
        for i in range(first, self.ends[first]):
            squares += v[i] * v[i]
        return sqrt(squares)

    @final
    cdef inline double along_normal(self, const double* v, Py_ssize_t first) noexcept nogil:
        cdef double result = 0
        cdef Py_ssize_t i
        for i in range(first, self.ends[first]):
            result += v[i] * self.normal[i]
        return result


@final
cdef class SparseGroupFace(GroupFace):
    """With an l1 weight for each of all variables, a variable can also be zero on its own.

    `locate` also sets `signs`, which are 0 off the face and where there is no such weight.
    """

    cdef const double[::1] all_l1
    cdef double[::1] l1, signs, shrunk

    def __init__(self, weights, group_of, l1):
        super().__init__(weights, group_of)
        self.all_l1 = l1

    def reserve(self, Py_ssize_t size):
        Face.reserve(self, size)
        self.l1, self.signs, self.shrunk = np.empty((3, size + 1))

    cdef void select(self, Py_ssize_t size) noexcept nogil:
        cdef Py_ssize_t i
        GroupFace.select(self, size)
        for i in range(size):
            self.l1[i] = self.all_l1[self.variables[i]]

    cdef const double* pulls(self, double fraction) noexcept nogil:
        """The gradient beyond this fraction of the l1 weights."""
        cdef Py_ssize_t i
        for i in range(self.size):
            self.shrunk[i] = soft(self.gradient[i], fraction * self.lam * self.l1[i])
        return &self.shrunk[0]

    cdef void locate(self, double fraction) noexcept nogil:
        cdef Py_ssize_t i
        cdef double side
        GroupFace.locate(self, fraction)
        for i in range(self.size):
            self.signs[i] = 0
            if self.moves[i] and self.l1[i]:
                side = self.x[i] if self.x[i] != 0 else -self.shrunk[i]
                self.signs[i], self.moves[i] = (side > 0) - (side < 0), side != 0
                self.residual[i] += self.lam * self.l1[i] * self.signs[i]
                self.residual[i] *= self.moves[i]

    cdef double norms(self, const double* x) noexcept nogil:
        cdef double result = GroupFace.norms(self, x)
        cdef Py_ssize_t i
        for i in range(self.size):
            result += self.l1[i] * fabs(x[i])
        return result

    cdef double group_pressure(self, Py_ssize_t first, double doubt) noexcept nogil:
        """Exact only from lam on, below which it does not matter."""
        return doubt / (self.up[first] + self.l1[first]) + sparse_dual_norm(
            self.gradient + first, &self.l1[first], self.ends[first] - first, self.up[first], 2,
            self.lam if doubt == 0 else 0)

    cdef bint project(self, double* x) noexcept nogil:
        cdef Py_ssize_t i
        cdef bint lost = False
        for i in range(self.size):
            if x[i] * self.signs[i] < 0:
                lost |= self.x[i] != 0
                x[i] = 0
        return GroupFace.project(self, x) | lost

    cdef double boundary(self, const double* x, const double* direction) noexcept nogil:
        cdef double nearest = GroupFace.boundary(self, x, direction)
        cdef Py_ssize_t i
        for i in range(self.size):
            if direction[i] * self.signs[i] < 0:
                nearest = min(nearest, -x[i] / direction[i])
        return nearest

    cdef bint advance(self, double* x, const double* direction, double step) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            if has_arrived(x[i] * self.signs[i], direction[i] * self.signs[i], step):
                self.moves[i] = 0
        cdef bint lost = GroupFace.advance(self, x, direction, step)
        for i in range(self.size):
            if not self.moves[i]:
                lost |= self.x[i] != 0
                x[i] = 0
        return lost

    cdef double slope(self, Py_ssize_t i, double curvature) noexcept nogil:
        cdef double smooth = GroupFace.slope(self, i, curvature), weight = self.lam * self.l1[i]
        return min(max(self.x[i] * curvature, smooth - weight), smooth + weight)
