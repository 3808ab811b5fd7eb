"""Newton steps on the support of a quadratic plus an l1 penalty, by one Cholesky factor.

The factor R is upper triangular and stored by rows, with R'R = H on the support.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memcpy, memmove

import numpy as np

from farsa.kernels.block_cholesky cimport BLOCK, factorise_by_blocks
from farsa.kernels.blocks cimport team
from farsa.kernels.simd cimport add_multiple, dot


def factorise(const double[:, ::1] hessian, const Py_ssize_t[::1] support, double ridge):
    """R for H on the support with its diagonal times 1 + ridge; None if that is not definite."""
    cdef int size = support.shape[0], failed = 0
    cdef int threads = team(size // BLOCK)
    result = np.empty((size, size))
    cdef double[:, ::1] factor = result
    cdef Py_ssize_t i, j
    with nogil:
        for i in range(size):
            for j in range(i, size):
                factor[i, j] = hessian[support[i], support[j]]
            factor[i, i] *= 1 + ridge
        failed = factorise_by_blocks(&factor[0, 0], size, threads)
    return None if failed else result


def solve(const double[:, ::1] factor, right_side):
    """The solution of R'R d = right_side."""
    result = np.array(right_side)
    cdef double[::1] d = result
    forward(factor, &d[0], d.shape[0])
    backward(factor, &d[0], d.shape[0])
    return result


def ordered_support(const double[:, ::1] hessian, const double[::1] x, const double[::1] up,
                    const double[::1] down, const double[::1] lower=None,
                    const double[::1] upper=None):
    """The variables that are nonzero or have no kink, and are not at a bound. Those nearest zero
    come last, where they are cheapest to remove from the factor.
    """
    keys = np.empty(x.shape[0])
    cdef double[::1] key = keys
    cdef Py_ssize_t j, count = 0
    for j in range(x.shape[0]):
        key[j] = -1e300 if up[j] == 0 and down[j] == 0 else -fabs(x[j]) * sqrt(hessian[j, j])
        if x[j] != 0:
            key[j] = min(key[j], -1e-300)
        if lower is not None and not lower[j] < x[j] < upper[j]:
            key[j] = 0
        count += key[j] < 0
    return keys.argsort(kind="stable")[:count]


def descend(const double[:, ::1] hessian, double[:, ::1] factor, Py_ssize_t[::1] support,
            double[::1] x, double[::1] gradient, const double[::1] up, const double[::1] down,
            const double[::1] lower=None, const double[::1] upper=None):
    """Minimise within the orthant of x: follow Newton's step to the first variable that reaches
    zero or a bound, remove that from the factor, and go on until a whole step fits.

    Updates x and the gradient, overwrites the factor and the support, and returns the removals.
    """
    cdef Py_ssize_t size = support.shape[0], n = x.shape[0], i, j, blocking
    cdef double[:, ::1] scratch = np.empty((5, n))
    cdef double* half = &scratch[0, 0]  # R times Newton's step
    cdef double* newton = &scratch[1, 0]
    cdef double* start = &scratch[2, 0]
    cdef double* low = &scratch[3, 0]  # each variable stays between these
    cdef double* high = &scratch[4, 0]
    cdef double step, new, end = 0
    memcpy(start, &x[0], n * sizeof(double))
    for i in range(size):
        j = support[i]
        half[i] = -gradient[j] - up[j] if x[j] > 0 else down[j] - gradient[j]
        low[j] = -INFINITY if lower is None else lower[j]
        high[j] = INFINITY if upper is None else upper[j]
        if up[j] or down[j]:
            (low if x[j] > 0 else high)[j] = 0
    forward(factor, half, size)
    while size:
        memcpy(newton, half, size * sizeof(double))
        backward(factor, newton, size)
        step, blocking = 1, -1
        for i in range(size):
            j, new = support[i], x[support[i]] + step * newton[i]
            if new < low[j] or new > high[j]:
                end = low[j] if new < low[j] else high[j]
                step, blocking = (end - x[j]) / newton[i], i
        for i in range(size):
            j, new = support[i], x[support[i]] + step * newton[i]
            x[j] = end if i == blocking else min(max(new, low[j]), high[j])
            half[i] *= 1 - step
        if blocking < 0:
            break
        with nogil:
            remove(factor, half, size, blocking)
        size -= 1
        memmove(&support[blocking], &support[blocking] + 1, (size - blocking) * sizeof(Py_ssize_t))
        PyErr_CheckSignals()
    for j in range(n):
        if x[j] != start[j]:
            add_multiple(&gradient[0], x[j] - start[j], &hessian[j, 0], n)
    return support.shape[0] - size


cdef void forward(const double[:, ::1] factor, double* v, Py_ssize_t size) noexcept nogil:
    """v = inverse(R') v."""
    cdef Py_ssize_t i
    for i in range(size):
        v[i] /= factor[i, i]
        add_multiple(v + i + 1, -v[i], &factor[i, i] + 1, size - i - 1)


cdef void backward(const double[:, ::1] factor, double* v, Py_ssize_t size) noexcept nogil:
    """v = inverse(R) v."""
    cdef Py_ssize_t i
    for i in range(size - 1, -1, -1):
        v[i] = (v[i] - dot(&factor[i, i] + 1, v + i + 1, size - i - 1)) / factor[i, i]


cdef void remove(double[:, ::1] factor, double* half, Py_ssize_t size,
                 Py_ssize_t column) noexcept nogil:
    """Delete a column of R, and rotate its rows, and `half` with them, back to a triangle."""
    cdef Py_ssize_t i, j
    cdef double length, cosine, sine, above
    cdef double* upper
    cdef double* lower
    for i in range(column + 1):
        memmove(&factor[i, column], &factor[i, column] + 1, (size - column - 1) * sizeof(double))
    for i in range(column, size - 1):
        upper, lower = &factor[i, 0], &factor[i + 1, 0]  # only the upper row has moved left yet
        length = sqrt(upper[i] * upper[i] + lower[i + 1] * lower[i + 1])
        cosine, sine = upper[i] / length, lower[i + 1] / length
        for j in range(i, size - 1):
            above = upper[j]
            upper[j] = cosine * above + sine * lower[j + 1]
            lower[j] = cosine * lower[j + 1] - sine * above
        half[i], half[i + 1] = (cosine * half[i] + sine * half[i + 1],
                                cosine * half[i + 1] - sine * half[i])
