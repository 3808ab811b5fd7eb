"""Norms of disjoint groups of variables, their proximal operators, and block descent."""

from cython cimport final
from libc.math cimport INFINITY, copysign, fabs, pow, sqrt

import numpy as np

from farsa.kernels.norms cimport dual, norm, shrink, soft, sparse_dual_norm
from farsa.kernels.simd cimport add_multiple


@final
cdef class Partition:
    """Variables by group, from the group (0, 1, ...) of each.

    `lam` has a weight for each group's norm, and `l1`, if given, one for each variable's size.
    """

    cdef const Py_ssize_t[::1] members, starts
    cdef Py_ssize_t count, largest

    def __init__(self, group_of):
        sizes = np.bincount(group_of)
        self.members = np.argsort(group_of, kind="stable")
        self.starts = np.append(0, sizes.cumsum())
        self.count, self.largest = len(sizes), sizes.max()

    def norms(self, const double[::1] x, double p):
        cdef double[::1] result = np.empty(self.count), block = np.empty(self.largest)
        cdef Py_ssize_t group
        with nogil:
            for group in range(self.count):
                result[group] = self.norm_of(group, &x[0], &block[0], p)
        return result.base

    def sparse_dual_norms(self, const double[::1] gradient, const double[::1] lam,
                          const double[::1] l1, double p):
        """For each group, of its whole penalty; 0 where that is 0."""
        cdef double[::1] result = np.zeros(self.count)
        cdef double[:, ::1] blocks = np.empty((2, self.largest))
        cdef Py_ssize_t group, size
        with nogil:
            for group in range(self.count):
                size = self.gather(group, &gradient[0], &blocks[0, 0])
                self.gather(group, &l1[0], &blocks[1, 0])
                if lam[group] > 0:
                    result[group] = sparse_dual_norm(&blocks[0, 0], &blocks[1, 0], size, lam[group],
                                                     dual(p), 0)
        return result.base

    def prox(self, const double[::1] v, const double[::1] lam, double p):
        """The minimiser of |x - v|^2 / 2 plus the sum of lam_g |x_g|_p."""
        cdef double[::1] result = np.empty(v.shape[0]), block = np.empty(self.largest)
        cdef Py_ssize_t group, size, i
        with nogil:
            for group in range(self.count):
                size = self.gather(group, &v[0], &block[0])
                shrink(&block[0], size, lam[group], p)
                for i in range(size):
                    result[self.members[self.starts[group] + i]] = block[i]
        return result.base

    def value(self, const double[::1] x, const double[::1] lam, double p):
        """The sum of lam_g |x_g|_p, in which infinity times 0 is 0."""
        cdef double[::1] block = np.empty(self.largest)
        cdef double length, result = 0
        cdef Py_ssize_t group
        for group in range(self.count):
            length = self.norm_of(group, &x[0], &block[0], p)
            result += lam[group] * length if length != 0 else 0
        return result

    def change(self, const double[::1] x, const double[::1] y, const double[::1] lam, double p):
        """value(y) - value(x), without cancelling the two sums."""
        cdef double[::1] block = np.empty(self.largest)
        cdef double growth, result = 0
        cdef Py_ssize_t group
        for group in range(self.count):
            growth = (self.norm_of(group, &y[0], &block[0], p)
                      - self.norm_of(group, &x[0], &block[0], p))
            result += lam[group] * growth if growth != 0 else 0
        return result

    def feasible_scale(self, const double[::1] gradient, const double[::1] lam, double p):
        """The largest s <= 1 that brings the dual norms within lam, where that is not 0."""
        cdef double[::1] block = np.empty(self.largest)
        cdef double pull, scale = 1
        cdef Py_ssize_t group
        for group in range(self.count):
            pull = self.norm_of(group, &gradient[0], &block[0], dual(p))
            if scale * pull > lam[group] > 0:
                scale = lam[group] / pull
        return scale

    def face(self, const double[::1] x, const double[::1] norms, const double[::1] lam, double p):
        """For finite p: the variables of the groups that are nonzero or free, group by group; their
        groups; the norm's gradient; and the two parts of the penalty's Hessian.
        """
        places, numbers = np.empty((2, x.shape[0]), np.intp), np.empty((3, x.shape[0]))
        cdef Py_ssize_t[:, ::1] place = places
        cdef double[:, ::1] out = numbers
        cdef Py_ssize_t group, i, j, count = 0
        cdef double length, bend, ratio
        for group in range(self.count):
            if norms[group] == 0 and lam[group] != 0:
                continue
            length = norms[group] or 1
            bend = lam[group] * (p - 1) / length
            for i in range(self.starts[group], self.starts[group + 1]):
                j = self.members[i]
                place[0, count], place[1, count], ratio = j, group, fabs(x[j]) / length
                out[0, count] = copysign(ratio if p == 2 else pow(ratio, p - 1), x[j])
                # For p < 2 the curvature at 0 is infinite.
                out[1, count] = bend if p == 2 else bend * pow(max(ratio, 1e-12), p - 2)
                out[2, count] = sqrt(bend) * out[0, count]
                count += 1
        return (*places[:, :count], *numbers[:, :count])

    def measures(self, const double[::1] x, const double[::1] gradient, const double[::1] scales,
                 const double[::1] lam, double p, const double[::1] l1=None):
        """Minus the proximal gradient step in the gradient's units, and its scaled norms on the
        zero groups and on the others. A group's curvature is its largest scale.
        """
        result = np.empty(x.shape[0])
        cdef double[::1] step = result, block = np.empty(self.largest)
        cdef const Py_ssize_t* member
        cdef Py_ssize_t group, size, i
        cdef double curvature, move
        cdef double[2] squares = [0, 0]
        cdef const double* weights = NULL if l1 is None else &l1[0]
        cdef bint nonzero
        with nogil:
            for group in range(self.count):
                member, curvature, nonzero = &self.members[self.starts[group]], 0, False
                size = self.starts[group + 1] - self.starts[group]
                for i in range(size):
                    curvature = max(curvature, scales[member[i]])
                    nonzero |= x[member[i]] != 0
                for i in range(size):
                    block[i] = x[member[i]] - gradient[member[i]] / curvature
                self.threshold(group, &block[0], weights, curvature)
                shrink(&block[0], size, lam[group] / curvature, p)
                for i in range(size):
                    move = x[member[i]] - block[i]
                    step[member[i]] = move * curvature
                    squares[nonzero] += move * curvature * move
        return result, sqrt(squares[0]), sqrt(squares[1])

    def sweep(self, const double[:, ::1] hessian, double[::1] x, double[::1] gradient,
              const double[::1] lam, double p, Py_ssize_t sweeps, const double[::1] l1=None):
        """Cyclic block descent on a quadratic plus the penalty; updates x and the gradient.

        A group goes to zero if that is best for it, and else takes a proximal gradient step.
        """
        cdef double[::1] block = np.empty(self.largest)
        cdef const Py_ssize_t* member
        cdef Py_ssize_t _, group, size, i, j
        cdef const double* weights = NULL if l1 is None else &l1[0]
        cdef double curvature, row_sum
        with nogil:
            for _ in range(sweeps):
                for group in range(self.count):
                    size = self.gather(group, &gradient[0], &block[0])
                    member = &self.members[self.starts[group]]
                    curvature = 0  # bounds the block's eigenvalues, by Gershgorin's theorem
                    for i in range(size):
                        row_sum = 0
                        for j in range(size):
                            block[i] -= hessian[member[i], member[j]] * x[member[j]]
                            row_sum += fabs(hessian[member[i], member[j]])
                        curvature = max(curvature, row_sum)
                    self.threshold(group, &block[0], weights, 1)
                    if lam[group] > 0 and norm(&block[0], size, dual(p)) <= lam[group]:
                        block[:size] = 0
                    else:
                        for i in range(size):
                            block[i] = x[member[i]] - gradient[member[i]] / curvature
                        self.threshold(group, &block[0], weights, curvature)
                        shrink(&block[0], size, lam[group] / curvature, p)
                    for i in range(size):
                        j = member[i]
                        if block[i] != x[j]:
                            add_multiple(&gradient[0], block[i] - x[j], &hessian[j, 0], x.shape[0])
                            x[j] = block[i]

    cdef inline void threshold(self, Py_ssize_t group, double* block, const double* l1,
                               double curvature) noexcept nogil:
        """The l1 norm's proximal step. Followed by a p-norm's, it is that of their sum."""
        cdef Py_ssize_t start = self.starts[group], i
        if l1 != NULL:
            for i in range(self.starts[group + 1] - start):
                block[i] = soft(block[i], l1[self.members[start + i]] / curvature)

    cdef inline double norm_of(self, Py_ssize_t group, const double* x, double* block,
                               double p) noexcept nogil:
        cdef double squares = 0
        cdef Py_ssize_t i
        if p != 2:
            return norm(block, self.gather(group, x, block), p)
        for i in range(self.starts[group], self.starts[group + 1]):
            squares += x[self.members[i]] * x[self.members[i]]
        return sqrt(squares)

    cdef inline Py_ssize_t gather(self, Py_ssize_t group, const double* x,
                                  double* block) noexcept nogil:
        cdef Py_ssize_t start = self.starts[group], size = self.starts[group + 1] - start, i
        for i in range(size):
            block[i] = x[self.members[start + i]]
        return size


def face_hessian(const double[:, ::1] hessian, const Py_ssize_t[::1] variables,
                 const Py_ssize_t[::1] group, const double[::1] diagonal, const double[::1] radial):
    """The upper triangle of H on a `face`, plus the penalty's Hessian."""
    cdef Py_ssize_t size = variables.shape[0], i, j
    result = np.empty((size, size))
    cdef double[:, ::1] out = result
    with nogil:
        for i in range(size):
            for j in range(i, size):
                out[i, j] = hessian[variables[i], variables[j]]
            # The radial curvature cancels, and must not come out below zero.
            out[i, i] = (out[i, i] + diagonal[i]) * (1 + 1e-14)
            j = i
            while j < size and group[j] == group[i]:
                out[i, j] -= radial[i] * radial[j]
                j += 1
    return result


def first_zero(const double[::1] norms, const double[::1] rates, const double[::1] lam):
    """The first step at which a penalised group's norm, changing at its rate, reaches zero."""
    cdef double step = INFINITY
    cdef Py_ssize_t group
    for group in range(norms.shape[0]):
        if rates[group] < 0 < lam[group]:
            step = min(step, -norms[group] / rates[group])
    return step
