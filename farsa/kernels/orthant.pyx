"""Loops on the l1 penalty, whose slope is up[j] right of zero and -down[j] left of it."""

from libc.math cimport INFINITY, sqrt

import numpy as np

from farsa.kernels.simd cimport LANES, if_less, load_some, magnitude, splat, store_some, total, vec


def value(const double[::1] x, const double[::1] up, const double[::1] down):
    cdef vec zero = splat(0), result = zero, at
    cdef Py_ssize_t j, left
    for j from 0 <= j < x.shape[0] by LANES:
        left = x.shape[0] - j
        at = load_some(&x[j], left)
        result = result + at * if_less(zero, at, load_some(&up[j], left),
                                       if_less(at, zero, -load_some(&down[j], left), zero))
    return total(result)


def change(const double[::1] x, const double[::1] y, const double[::1] gradient,
           const double[::1] up, const double[::1] down):
    """gradient'(y - x) + penalty(y) - penalty(x), without cancelling the two penalties."""
    cdef double result = 0
    cdef Py_ssize_t j
    for j in range(x.shape[0]):
        if x[j] != y[j]:
            if x[j] > 0 or y[j] > 0:
                result += (gradient[j] + up[j]) * (max(y[j], 0.) - max(x[j], 0.))
            if x[j] < 0 or y[j] < 0:
                result += (gradient[j] - down[j]) * (min(y[j], 0.) - min(x[j], 0.))
    return result


def measures(const double[::1] x, const double[::1] gradient, const double[::1] up,
             const double[::1] down, const double[::1] scales):
    """beta + phi of section 4.1.1, and the two norms, for the variables x * sqrt(scales).

    The sum is minus the ISTA step; beta is its part where x is 0. It is returned in the units
    of the gradient.
    """
    result = np.empty(x.shape[0])
    cdef double[::1] step = result
    cdef vec zero = splat(0), beta = zero, phi = zero, at, scale, low, high, entry
    cdef Py_ssize_t j, left
    with nogil:
        for j from 0 <= j < x.shape[0] by LANES:
            left = x.shape[0] - j
            at, scale = load_some(&x[j], left), load_some(&scales[j], left)
            entry = load_some(&gradient[j], left)
            low, high = entry - load_some(&down[j], left), entry + load_some(&up[j], left)
            entry = if_less(low, at * scale, at * scale, low)
            entry = if_less(entry, high, entry, high)
            store_some(&step[j], entry, left)
            entry = entry * (entry / if_less(zero, scale, scale, splat(1)))
            beta = beta + if_less(zero, magnitude(at), zero, entry)
            phi = phi + if_less(zero, magnitude(at), entry, zero)
    return result, sqrt(total(beta)), sqrt(total(phi))


def project(const double[::1] x, const double[::1] direction, double step,
            const double[::1] signs):
    """x + step * direction with the entries that oppose `signs` set to 0, and their number."""
    result = np.empty(x.shape[0])
    cdef double[::1] y = result
    cdef Py_ssize_t j, reversals = 0
    cdef double entry
    with nogil:
        for j in range(x.shape[0]):
            entry = x[j] + step * direction[j]
            reversals += entry * signs[j] < 0
            y[j] = 0 if entry * signs[j] < 0 else entry
    return result, reversals


def face(const double[::1] x, const double[::1] gradient, const double[::1] up,
         const double[::1] down):
    """The orthant face on which to move: the support, and the zeros that want to leave.

    Returns the signs (0 where there is no kink to stop at), the objective's gradient on the face,
    and a mask of its variables.
    """
    result = np.zeros((3, x.shape[0]))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t j
    with nogil:
        for j in range(x.shape[0]):
            if up[j] == 0 and down[j] == 0:
                out[1, j], out[2, j] = gradient[j], 1
            elif x[j] > 0 or (x[j] == 0 and gradient[j] + up[j] < 0):
                out[0, j], out[1, j], out[2, j] = 1, gradient[j] + up[j], 1
            elif x[j] < 0 or gradient[j] - down[j] > 0:
                out[0, j], out[1, j], out[2, j] = -1, gradient[j] - down[j], 1
    return result[0], result[1], result[2]


def candidates(const double[::1] x, const double[::1] gradient, const double[::1] up,
               const double[::1] down, const double[::1] scales, double fraction):
    """The support, and the zeros whose gradient exceeds `fraction` of their weight, with scores.

    A zero scores its scaled beta, which is negative while it is content; the support, and a
    variable without a penalty, score infinity.
    """
    variables, scores = np.empty(x.shape[0], np.intp), np.empty(x.shape[0])
    cdef Py_ssize_t[::1] found = variables
    cdef double[::1] score = scores
    cdef Py_ssize_t j, k, count = 0
    with nogil:
        for j in range(x.shape[0]):
            found[count] = j
            count += ((x[j] != 0) | (-gradient[j] >= fraction * up[j])
                      | (gradient[j] >= fraction * down[j]))
        for k in range(count):
            j = found[k]
            score[k] = (INFINITY if x[j] != 0 or down[j] == 0 else
                        max(-gradient[j] - up[j], gradient[j] - down[j]) / sqrt(scales[j]))
    return variables[:count], scores[:count]


def feasible_scale(const double[::1] gradient, const double[::1] up, const double[::1] down):
    """The largest s <= 1 with -up <= s * gradient <= down, ignoring bounds of 0."""
    cdef vec zero = splat(0), worst = zero, entry, bound
    cdef Py_ssize_t j, left
    for j from 0 <= j < gradient.shape[0] by LANES:
        left = gradient.shape[0] - j
        entry = load_some(&gradient[j], left)
        bound = if_less(entry, zero, load_some(&up[j], left), load_some(&down[j], left))
        entry = magnitude(entry) / if_less(zero, bound, bound, splat(INFINITY))
        worst = if_less(worst, entry, entry, worst)
    cdef double[LANES] lanes
    cdef double pressure = 1
    store_some(lanes, worst, LANES)
    for j in range(LANES):
        pressure = max(pressure, lanes[j])
    return 1 / pressure
