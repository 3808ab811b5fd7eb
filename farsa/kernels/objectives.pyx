"""A loss as `Continuation` sees it: on a few selected variables at a time, without the GIL."""

from cython cimport final
from libc.string cimport memcpy

import numpy as np

from farsa.kernels.simd cimport dot


cdef class Objective:
    """Vectors have an entry for each selected variable. The other variables are 0."""

    def reserve(self, _variables):
        """Get ready for selections among these."""

    cdef void select(self, const Py_ssize_t* variables, Py_ssize_t count) noexcept nogil:
        """The list must stay unchanged while it is in use."""
        self.variables, self.count = variables, count

    cdef double evaluate(self, const double* x, double* gradient) noexcept nogil:
        """Move to x, and return the value."""

    cdef void gradient(self, double* out) noexcept nogil:
        """At the last point, which may have been evaluated under another selection."""

    cdef void diagonal(self, double* squares, double* couplings,
                       Py_ssize_t* intercepts) noexcept nogil:
        """At the last point: H's diagonal, each variable's entry of H with its intercept, and
        that intercept's place in the selection, or -1.
        """

    cdef void keep_curvatures(self) noexcept nogil:
        """Fix the point at which `add_hessian` takes H."""

    cdef void add_hessian(self, Py_ssize_t first, double* out, Py_ssize_t pitch) noexcept nogil:
        """Add H's columns from `first` on, down to the diagonal, to a `Factor`'s border."""

    cdef int write_dual_point(self, const Py_ssize_t* free, Py_ssize_t count,
                              double* out) except -1 nogil:
        """The rows' slopes at the last point, as Newton's step on the free variables would change
        them, so that the gradient there is 0. It changes the selection.
        """
        return 0


@final
cdef class Quadratic(Objective):
    """Given by H, and by the value and the gradient at an origin."""

    cdef const double[:, ::1] hessian
    cdef const double[::1] origin, origin_gradient
    cdef double origin_value
    cdef double[::1] whole_gradient, move

    def __init__(self, hessian, origin, origin_value, origin_gradient):
        self.hessian, self.origin, self.is_quadratic = hessian, origin, True
        self.origin_value, self.origin_gradient = origin_value, origin_gradient
        self.whole_gradient, self.move = np.empty((2, len(origin)))

    cdef double evaluate(self, const double* x, double* gradient) noexcept nogil:
        cdef Py_ssize_t n = self.origin.shape[0], held = 0, i, j, k
        cdef double* whole = &self.whole_gradient[0]
        cdef const double* rows[4]
        cdef double[4] moves
        cdef double linear = 0
        memcpy(whole, &self.origin_gradient[0], n * sizeof(double))
        for i in range(self.count):
            j = self.variables[i]
            rows[held], moves[held] = &self.hessian[j, 0], x[i] - self.origin[j]
            self.move[i] = moves[held]
            linear += moves[held] * self.origin_gradient[j]
            held += moves[held] != 0
            if held == 4 or (held and i == self.count - 1):
                for k in range(held, 4):
                    rows[k], moves[k] = rows[0], 0
                for k in range(n):
                    whole[k] += ((moves[0] * rows[0][k] + moves[1] * rows[1][k])
                                 + (moves[2] * rows[2][k] + moves[3] * rows[3][k]))
                held = 0
        self.gradient(gradient)
        return self.origin_value + (linear + dot(&self.move[0], gradient, self.count)) / 2

    cdef void gradient(self, double* out) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.count):
            out[i] = self.whole_gradient[self.variables[i]]

    cdef void diagonal(self, double* squares, double* couplings,
                       Py_ssize_t* intercepts) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.count):
            squares[i] = self.hessian[self.variables[i], self.variables[i]]
            couplings[i], intercepts[i] = 0, -1

    cdef void add_hessian(self, Py_ssize_t first, double* out, Py_ssize_t pitch) noexcept nogil:
        cdef Py_ssize_t i, j
        for j in range(first, self.count):
            for i in range(j + 1):
                out[i * pitch + j - first] += self.hessian[self.variables[j], self.variables[i]]
