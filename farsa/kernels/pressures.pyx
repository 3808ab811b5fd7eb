"""How hard the gradients at several lambdas press on the variables that were left out."""

from libc.math cimport sqrt
from libc.string cimport memset

import numpy as np

from farsa.kernels.norms cimport sparse_dual_norm
from farsa.kernels.simd cimport LANES, larger, largest, load_some, splat, store_some, vec


def by_variable(const double[:, ::1] gradients, const double[::1] lams,
                const double[::1] per_up, const double[::1] per_down, const double[::1] left_out):
    """A pressure is a gradient over its weight and lambda; `per_up` and `per_down` are the
    weights' reciprocals. Returns each lambda's highest pressure where `left_out` is 1, and each
    variable's highest at any lambda.
    """
    cdef Py_ssize_t n = gradients.shape[1], k, j
    cdef double[::1] by_lambda = np.empty(lams.shape[0]), highest = np.zeros(n)
    cdef vec worst, pressure
    with nogil:
        for k in range(lams.shape[0]):
            worst = splat(0)
            for j from 0 <= j < n by LANES:
                pressure = load_some(&gradients[k, j], n - j) * (1 / lams[k])
                pressure = larger(-pressure * load_some(&per_up[j], n - j),
                                  pressure * load_some(&per_down[j], n - j))
                worst = larger(worst, pressure * load_some(&left_out[j], n - j))
                store_some(&highest[j], larger(load_some(&highest[j], n - j), pressure), n - j)
            by_lambda[k] = largest(worst)
    return by_lambda.base, highest.base


def by_group(const double[:, ::1] gradients, const double[::1] lams, const double[::1] per_weight,
             const Py_ssize_t[::1] group_of, const double[::1] left_out):
    """The same for 2-norms: each variable bears its group's pressure."""
    cdef Py_ssize_t n = gradients.shape[1], k, j
    cdef double[::1] by_lambda = np.zeros(lams.shape[0]), highest = np.zeros(n), sums = np.empty(n)
    cdef double square
    with nogil:
        for k in range(lams.shape[0]):
            memset(&sums[0], 0, n * sizeof(double))
            for j in range(n):
                sums[group_of[j]] += gradients[k, j] * gradients[k, j]
            for j in range(n):
                square = per_weight[j] * (1 / lams[k])
                square *= square * sums[group_of[j]]
                highest[j] = max(highest[j], square)
                by_lambda[k] = max(by_lambda[k], square * left_out[j])
            by_lambda[k] = sqrt(by_lambda[k])
    return by_lambda.base, np.sqrt(highest)


def by_sparse_group(const double[:, ::1] gradients, const double[::1] lams,
                    const double[::1] weights, const double[::1] l1,
                    const Py_ssize_t[::1] members, const Py_ssize_t[::1] starts,
                    const double[::1] left_out):
    """The same with an l1 norm added. `members` lists the variables group by group, from `starts`
    on, and `l1` follows that order.
    """
    cdef Py_ssize_t n = gradients.shape[1], k, group, first, size, i
    cdef double[::1] by_lambda = np.zeros(lams.shape[0]), highest = np.zeros(n), block = np.empty(n)
    cdef double most, pressure
    cdef bint is_left_out
    with nogil:
        for group in range(starts.shape[0] - 1):
            first, size, most = starts[group], starts[group + 1] - starts[group], 0
            is_left_out = left_out[members[first]] != 0
            if weights[members[first]] == 0:
                continue
            for k in range(lams.shape[0] - 1, -1, -1):  # the last is most often the highest
                for i in range(size):
                    block[i] = gradients[k, members[first + i]] * (1 / lams[k])
                pressure = sparse_dual_norm(&block[0], &l1[first], size, weights[members[first]], 2,
                                            min(most, by_lambda[k]) if is_left_out else most)
                most = max(most, pressure)
                by_lambda[k] = max(by_lambda[k], pressure * is_left_out)
            for i in range(size):
                highest[members[first + i]] = most
    return by_lambda.base, highest.base
