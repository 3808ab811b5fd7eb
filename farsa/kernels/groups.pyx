"""Norms of disjoint groups of variables, their proximal operators, and block descent."""

from libc.math cimport INFINITY, copysign, fabs, pow, sqrt

import numpy as np

from farsa.kernels.simd cimport add_multiple


cdef class Partition:
    """Variables by group, from the group (0, 1, ...) of each."""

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
                result[group] = norm(&block[0], self.gather(group, &x[0], &block[0]), p)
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
            length = norm(&block[0], self.gather(group, &x[0], &block[0]), p)
            result += lam[group] * length if length != 0 else 0
        return result

    def measures(self, const double[::1] x, const double[::1] gradient, const double[::1] scales,
                 const double[::1] lam, double p):
        """Minus the proximal gradient step in the gradient's units, and its scaled norms on the
        zero groups and on the others. A group's curvature is its largest scale.
        """
        result = np.empty(x.shape[0])
        cdef double[::1] step = result, block = np.empty(self.largest)
        cdef const Py_ssize_t* member
        cdef Py_ssize_t group, size, i
        cdef double curvature, move
        cdef double[2] squares = [0, 0]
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
                shrink(&block[0], size, lam[group] / curvature, p)
                for i in range(size):
                    move = x[member[i]] - block[i]
                    step[member[i]] = move * curvature
                    squares[nonzero] += move * curvature * move
        return result, sqrt(squares[0]), sqrt(squares[1])

    def sweep(self, const double[:, ::1] hessian, double[::1] x, double[::1] gradient,
              const double[::1] lam, double p, Py_ssize_t sweeps):
        """Cyclic block descent on a quadratic plus the penalty; updates x and the gradient.

        A group goes to zero if that is best for it, and else takes a proximal gradient step.
        """
        cdef double[::1] block = np.empty(self.largest)
        cdef const Py_ssize_t* member
        cdef Py_ssize_t _, group, size, i, j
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
                    if lam[group] > 0 and norm(&block[0], size, dual(p)) <= lam[group]:
                        block[:size] = 0
                    else:
                        for i in range(size):
                            block[i] = x[member[i]] - gradient[member[i]] / curvature
                        shrink(&block[0], size, lam[group] / curvature, p)
                    for i in range(size):
                        j = member[i]
                        if block[i] != x[j]:
                            add_multiple(&gradient[0], block[i] - x[j], &hessian[j, 0], x.shape[0])
                            x[j] = block[i]

    cdef Py_ssize_t gather(self, Py_ssize_t group, const double* x, double* block) noexcept nogil:
        cdef Py_ssize_t start = self.starts[group], size = self.starts[group + 1] - start, i
        for i in range(size):
            block[i] = x[self.members[start + i]]
        return size


cdef inline double dual(double p) noexcept nogil:
    return 1 if p == INFINITY else p / (p - 1)


cdef double norm(const double* v, Py_ssize_t size, double p) noexcept nogil:
    cdef double largest = 0, total = 0
    cdef Py_ssize_t i
    if p == 1 or p == 2:
        for i in range(size):
            total += fabs(v[i]) if p == 1 else v[i] * v[i]
        return total if p == 1 else sqrt(total)
    for i in range(size):
        largest = max(largest, fabs(v[i]))
    if p == INFINITY or largest == 0:
        return largest
    for i in range(size):
        total += pow(fabs(v[i]) / largest, p)
    return largest * pow(total, 1 / p)


cdef void shrink(double* v, Py_ssize_t size, double lam, double p) noexcept nogil:
    """Subtract from v its projection on the dual norm's ball of radius lam (Lemma 43)."""
    cdef double length = norm(v, size, dual(p)), level
    cdef Py_ssize_t i
    if lam == 0:
        return
    if p == 2 or length <= lam or size == 1:
        for i in range(size):
            v[i] = v[i] * (1 - lam / length) if length > lam else 0
    elif p == INFINITY:
        level = clipping_level(v, size, lam)
        for i in range(size):
            v[i] = max(-level, min(v[i], level))
    else:
        level = shrunk_norm(v, size, lam, p)
        for i in range(size):
            v[i] = copysign(level * unit_entry(fabs(v[i]), level, lam, p), v[i])


cdef double clipping_level(const double* v, Py_ssize_t size, double lam) noexcept nogil:
    """The level above which the entries' sizes sum to lam; the guesses rise until one holds."""
    cdef double level = 0, total
    cdef Py_ssize_t count = size + 1, previous, i
    while True:
        previous, count, total = count, 0, 0
        for i in range(size):
            if fabs(v[i]) > level:
                count, total = count + 1, total + fabs(v[i])
        if count == 0 or count >= previous:
            return level
        level = (total - lam) / count


cdef double shrunk_norm(const double* v, Py_ssize_t size, double lam, double p) noexcept nogil:
    """The result is t y with |y|_p = 1. Find t by Newton's method, kept within a bracket."""
    cdef double low = 0, high = norm(v, size, p), t = high * (1 - lam / norm(v, size, dual(p)))
    cdef double y, power, total, slope, following
    cdef Py_ssize_t _, i
    for _ in range(200):
        total, slope = 0, 0
        for i in range(size):
            y = unit_entry(fabs(v[i]), t, lam, p)
            if y > 0:
                power = pow(y, p)
                total += power
                slope += p * power / (t + lam * (p - 1) * power / y / y)
        low, high = (t, high) if total > 1 else (low, t)
        following = t + (total - 1) / slope
        if fabs(total - 1) <= 1e-15 * p or high - low <= 1e-15 * high:
            break
        t = following if low < following < high else (low + high) / 2
    return t


cdef double unit_entry(double a, double t, double lam, double p) noexcept nogil:
    """The root y of t y + lam y^(p - 1) = a."""
    if a == 0:
        return 0
    if p > 2:
        return convex_root(t, lam, p - 1, a)
    return pow(convex_root(lam, t, 1 / (p - 1), a), 1 / (p - 1))


cdef double convex_root(double linear, double factor, double power, double a) noexcept nogil:
    """The root of linear s + factor s^power = a. Newton's method falls to it from above."""
    cdef double s = min(a / linear, pow(a / factor, 1 / power)), term, step = INFINITY
    while step > 4e-16 * s > 0:
        term = factor * pow(s, power)
        step = (linear * s + term - a) / (linear + power * term / s)
        s -= step
    return s
