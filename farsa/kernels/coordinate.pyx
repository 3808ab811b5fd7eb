"""Cyclic coordinate descent on a quadratic plus an l1 penalty (see orthant.pyx for up and down).

Where `lower` and `upper` are given, x stays between them.
"""

from libc.math cimport sqrt

from farsa.kernels.rows cimport Rows
from farsa.kernels.simd cimport add_multiple


cdef inline double minimiser(double x, double gradient, double curvature, double up,
                             double down) noexcept nogil:
    if gradient + up < x * curvature:
        return x - (gradient + up) / curvature
    if gradient - down > x * curvature:
        return x - (gradient - down) / curvature
    return 0


def sweep_saved(const double[:, ::1] hessian, double[::1] x, double[::1] gradient,
                const double[::1] up, const double[::1] down, Py_ssize_t most, double target,
                const double[::1] lower=None, const double[::1] upper=None):
    """Sweep until one sweep's scaled moves have a norm below `target`, or `most` times.

    Updates x and the gradient, and returns the number of sweeps.
    """
    cdef Py_ssize_t n = x.shape[0], sweeps = 0, j
    cdef double moved, new, move
    with nogil:
        while sweeps < most:
            sweeps, moved = sweeps + 1, 0
            for j in range(n):
                new = minimiser(x[j], gradient[j], hessian[j, j], up[j], down[j])
                if lower is not None:
                    new = min(max(new, lower[j]), upper[j])
                if new != x[j]:
                    move, x[j] = new - x[j], new
                    add_multiple(&gradient[0], move, &hessian[j, 0], n)
                    moved += move * hessian[j, j] * move
            if sqrt(moved) <= target:
                break
    return sweeps


def sweep_columns(Rows columns, const double[::1] diagonal, const double[::1] ridge,
                  const double[::1] start, const double[::1] start_gradient, double[::1] x,
                  double[::1] image, const double[::1] up, const double[::1] down,
                  const double[::1] lower=None, const double[::1] upper=None):
    """One sweep with H = B'B + diag(ridge) not saved; the rows of `columns` are B's columns.

    Updates x and image = B (x - start), as in (5.5), and returns the norm of the scaled moves.
    """
    cdef Py_ssize_t j
    cdef double moved = 0, gradient, new, move
    with nogil:
        for j in range(x.shape[0]):
            columns.times(j, 1, &image[0], &gradient, False)
            gradient += start_gradient[j] + ridge[j] * (x[j] - start[j])
            new = minimiser(x[j], gradient, diagonal[j], up[j], down[j])
            if lower is not None:
                new = min(max(new, lower[j]), upper[j])
            if new != x[j]:
                move, x[j] = new - x[j], new
                columns.add_transposed(j, 1, &move, &image[0], False)
                moved += move * diagonal[j] * move
    return sqrt(moved)
