"""Dual values: minus the conjugate of a loss's terms at scale * u, for each row u of a table.

The value is minus infinity where that point lies outside the conjugate's domain.
"""

from libc.math cimport INFINITY

import numpy as np

from farsa.kernels.simd cimport (LANES, if_less, larger, largest, load_some, log, magnitude, splat,
                                 total, vec)

cdef double ROUNDING = 1e-15  # by which a probability or a mean may seem to leave its domain


cdef struct Sum:
    vec sum, lost


cdef inline void add(Sum* value, vec term) noexcept nogil:
    """Kahan's sum: over many like terms, plain rounding errors would add up to a false gap."""
    cdef vec corrected = term - value.lost, result = value.sum + corrected
    value.lost, value.sum = (result - value.sum) - corrected, result


def squared_error(const double[:, ::1] table, const double[::1] scales, const double[::1] weights,
                  const double[::1] y):
    cdef double[::1] result = np.empty(table.shape[0])
    cdef Py_ssize_t height = y.shape[0], k, i
    cdef Sum value
    cdef vec u
    with nogil:
        for k in range(table.shape[0]):
            value = Sum(splat(0), splat(0))
            for i from 0 <= i < height by LANES:
                u = load_some(&table[k, i], height - i) * scales[k]
                add(&value, -u * (0.5 * per_weight(u, load_some(&weights[i], height - i))
                                  + load_some(&y[i], height - i)))
            result[k] = total(value.sum)
    return result.base


def logistic(const double[:, ::1] table, const double[::1] scales, const double[::1] weights,
             const double[::1] y):
    cdef double[::1] result = np.empty(table.shape[0])
    cdef Py_ssize_t height = y.shape[0], k, i
    cdef Sum value
    cdef vec outside, weight, p
    with nogil:
        for k in range(table.shape[0]):
            value, outside = Sum(splat(0), splat(0)), splat(0)
            for i from 0 <= i < height by LANES:
                weight = load_some(&weights[i], height - i)
                p = load_some(&table[k, i], height - i) * load_some(&y[i], height - i)
                p = per_weight(p * -scales[k], weight)  # of the wrong class
                outside = larger(outside, larger(-p, p - 1.))
                p = larger(if_less(p, splat(1), p, splat(1)), splat(0))
                add(&value, -weight * (p * log(p, p - 1.) + (1. - p) * log(1. - p, -p)))
            result[k] = total(value.sum) if largest(outside) <= ROUNDING else -INFINITY
    return result.base


def poisson(const double[:, ::1] table, const double[::1] scales, const double[::1] weights,
            const double[::1] y):
    cdef double[::1] result = np.empty(table.shape[0])
    cdef Py_ssize_t height = y.shape[0], k, i
    cdef Sum value
    cdef vec outside, weight, count, mean
    with nogil:
        for k in range(table.shape[0]):
            value, outside = Sum(splat(0), splat(0)), splat(0)
            for i from 0 <= i < height by LANES:
                weight, count = load_some(&weights[i], height - i), load_some(&y[i], height - i)
                mean = count + per_weight(load_some(&table[k, i], height - i) * scales[k], weight)
                outside = larger(outside, -mean - ROUNDING * count)
                mean = larger(mean, splat(0))
                add(&value, weight * mean * (1. - log(mean, mean - 1.)))
            result[k] = total(value.sum) if largest(outside) <= 0 else -INFINITY
    return result.base


def cross_entropy(const double[:, ::1] table, const double[::1] scales, const double[::1] weights,
                  const double[::1] codes):
    """A row of the table holds one class after another."""
    cdef double[::1] result = np.empty(table.shape[0])
    cdef Py_ssize_t height = codes.shape[0], classes = table.shape[1] // height, k, label, i
    cdef Sum value
    cdef vec zero = splat(0), outside, weight, change, own, p
    with nogil:
        for k in range(table.shape[0]):
            value, outside = Sum(zero, zero), zero
            for label in range(classes):
                for i from 0 <= i < height by LANES:
                    weight = load_some(&weights[i], height - i)
                    change = load_some(&table[k, label * height + i], height - i) * scales[k]
                    change = per_weight(change, weight)
                    own = magnitude(load_some(&codes[i], height - i) - <double>label)
                    own = if_less(own, splat(0.5), splat(1), zero)
                    outside, p = larger(outside, -own - change), larger(own + change, zero)
                    add(&value, -weight * p * log(p, change + (own - 1.)))
            result[k] = total(value.sum) if largest(outside) <= ROUNDING else -INFINITY
    return result.base


cdef inline vec per_weight(vec u, vec weight) noexcept nogil:
    """A row without weight has u = 0."""
    return u / if_less(splat(0), weight, weight, splat(1))
