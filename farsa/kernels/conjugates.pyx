"""Dual values: minus the conjugate of a loss's terms at scale * u, for each row u of a table.

The value is minus infinity where that point lies outside the conjugate's domain.
"""

from cython.parallel cimport prange
from libc.math cimport INFINITY

import numpy as np

from farsa.kernels.blocks cimport count_blocks, team
from farsa.kernels.simd cimport (LANES, if_less, larger, largest, load_some, log, magnitude, splat,
                                 total, vec)


cdef enum Loss:
    SQUARED_ERROR, LOGISTIC, POISSON, CROSS_ENTROPY

cdef double ROUNDING = 1e-15  # by which a probability or a mean may seem to leave its domain


def squared_error(table, scales, weights, y):
    return dual_values(SQUARED_ERROR, table, scales, weights, y)


def logistic(table, scales, weights, y):
    return dual_values(LOGISTIC, table, scales, weights, y)


def poisson(table, scales, weights, y):
    return dual_values(POISSON, table, scales, weights, y)


def cross_entropy(table, scales, weights, codes):
    """A row of the table holds one class after another."""
    return dual_values(CROSS_ENTROPY, table, scales, weights, codes)


cdef dual_values(Loss loss, const double[:, ::1] table, const double[::1] scales,
                 const double[::1] weights, const double[::1] y):
    cdef double[::1] result = np.empty(table.shape[0])
    cdef Py_ssize_t height = y.shape[0], k
    cdef int threads = team(min(table.shape[0], count_blocks(table.shape[0] * table.shape[1], 0)))
    for k in prange(table.shape[0], nogil=True, num_threads=threads, schedule="static"):
        result[k] = dual_value(loss, &table[k, 0], scales[k], &weights[0], &y[0], height,
                               table.shape[1] // height)
    return result.base


cdef double dual_value(Loss loss, const double* u, double scale, const double* weights,
                       const double* responses, Py_ssize_t height,
                       Py_ssize_t classes) noexcept nogil:
    """The sum is Kahan's: over many like terms, rounding errors would add up to a false gap."""
    cdef vec zero = splat(0), one = splat(1), value = zero, lost = zero, outside = zero
    cdef vec weight, y, slope, own, p, term
    cdef Py_ssize_t label, i
    for label in range(classes):
        for i from 0 <= i < height by LANES:
            weight, y = load_some(weights + i, height - i), load_some(responses + i, height - i)
            slope = load_some(u + label * height + i, height - i) * scale
            slope = slope / if_less(zero, weight, weight, one)  # without weight, u is 0
            if loss == SQUARED_ERROR:
                term = -slope * (0.5 * slope + y)
            elif loss == LOGISTIC:
                p = -slope * y  # of the wrong class
                outside = larger(outside, larger(-p, p - 1.) - ROUNDING)
                p = larger(if_less(p, one, p, one), zero)
                term = -(p * log(p, p - 1.) + (1. - p) * log(1. - p, -p))
            elif loss == POISSON:
                outside, p = larger(outside, -slope - y - ROUNDING * y), larger(y + slope, zero)
                term = p * (1. - log(p, p - 1.))
            else:
                own = if_less(magnitude(y - <double>label), splat(0.5), one, zero)
                outside, p = larger(outside, -own - slope - ROUNDING), larger(own + slope, zero)
                term = -p * log(p, slope + (own - 1.))
            term = weight * term - lost
            lost, value = ((value + term) - value) - term, value + term
    return total(value) if largest(outside) <= 0 else -INFINITY
