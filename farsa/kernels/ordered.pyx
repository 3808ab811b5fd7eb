"""Coordinate descent on a quadratic plus an l1 penalty, in an order that the caller gives.

`order` may repeat variables and leave some out. See orthant.pyx for up and down.
"""

from farsa.kernels.rows cimport Rows
from farsa.kernels.simd cimport add_multiple, dot


cdef inline double shrink(double z, double up, double down) noexcept nogil:
    return max(z - up, 0.) + min(z + down, 0.)


def saved(const double[:, ::1] hessian, const Py_ssize_t[::1] order, double[::1] x,
          double[::1] gradient, const double[::1] up, const double[::1] down):
    """Updates x and the gradient."""
    cdef Py_ssize_t k, j
    cdef double step, new
    with nogil:
        for k in range(order.shape[0]):
            j = order[k]
            step = 1 / hessian[j, j]
            new = shrink(x[j] - step * gradient[j], step * up[j], step * down[j])
            if new != x[j]:
                add_multiple(&gradient[0], new - x[j], &hessian[j, 0], x.shape[0])
                x[j] = new


def by_columns(Rows columns, const double[::1] ridge, const double[::1] diagonal,
               const Py_ssize_t[::1] order, double[::1] x, double[::1] gradient,
               const double[::1] up, const double[::1] down, double[::1] image):
    """H = B'B + diag(ridge), where the rows of `columns` are B's columns.

    Updates x, image = B times the move, and the gradient but for its part B' image.
    """
    cdef Py_ssize_t k, j
    cdef double step, new, move, coupling
    with nogil:
        for k in range(order.shape[0]):
            j = order[k]
            step = 1 / diagonal[j]
            columns.times(j, 1, &image[0], &coupling, False)
            new = shrink(x[j] - step * (gradient[j] + coupling), step * up[j], step * down[j])
            move, x[j] = new - x[j], new
            if move != 0:
                gradient[j] += ridge[j] * move
                columns.add_transposed(j, 1, &move, &image[0], False)


def low_rank(const double[:, ::1] left, const double[:, ::1] right, const double[::1] base,
             const double[::1] diagonal, const Py_ssize_t[::1] order, double[::1] x,
             double[::1] gradient, const double[::1] up, const double[::1] down,
             double[::1] image):
    """H = diag(base) + left right', so that a move costs as much as one of their rows.

    Updates x, image = right' times the move, and the gradient but for its part left image.
    """
    cdef Py_ssize_t rank = left.shape[1], k, j
    cdef double step, new, slope
    with nogil:
        for k in range(order.shape[0]):
            j = order[k]
            step, slope = 1 / diagonal[j], gradient[j] + dot(&left[j, 0], &image[0], rank)
            new = shrink(x[j] - step * slope, step * up[j], step * down[j])
            if new != x[j]:
                gradient[j] += base[j] * (new - x[j])
                add_multiple(&image[0], new - x[j], &right[j, 0], rank)
                x[j] = new
