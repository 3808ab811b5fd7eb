"""A lasso on a few variables: minimise x'G x / 2 - x't, where G has a diagonal of 1, and t_i is
`lower` if x_i > 0 and `upper` if x_i < 0. At the minimum the fit G x lies between the two.

Coordinate descent serves while it is quick. After it come Cholesky steps on the support, whose cost
does not depend on how correlated the variables are.
"""

from libc.math cimport INFINITY, log
from libc.string cimport memset
from scipy.linalg.cython_lapack cimport dpotrf

import numpy as np

from farsa.kernels.simd cimport add_multiple, dot


cdef enum:
    MOST_ROUNDS = 200  # far more than a lasso takes, unless rounding makes it cycle
    PASSES_A_FACTOR = 8  # a factor of k variables costs about k over this many coordinate passes
    FEWEST_PASSES = 4  # that coordinate descent needs even at its best


cdef class Lasso:
    def __init__(self, Py_ssize_t most):
        self.x, self.fit, self.lower, self.upper, self.trial = np.empty((5, most))
        self.support, self.gram, self.factor = np.empty(most, np.intp), np.empty(1), np.empty(1)

    cdef int resize(self, Py_ssize_t size) except -1 nogil:
        self.size = size
        if size * size > self.gram.shape[0]:
            with gil:
                self.gram, self.factor = np.empty((2, min(2 * size, self.x.shape[0]) ** 2))
        return 0

    cdef bint solve(self, double allowance) noexcept nogil:
        """Until the squared residual is within the allowance. False if G is not definite."""
        cdef double value, least = INFINITY
        cdef bint careful = False
        self.refit()
        if self.descend(allowance):
            return True
        for _ in range(MOST_ROUNDS):
            if not self.minimise_on_support(careful):
                return False
            self.refit()
            if self.residual() <= allowance:
                break
            value = -dot(&self.x[0], &self.fit[0], self.size) / 2
            if value >= least and careful:
                break
            careful, least = careful or value >= least, value
            self.coordinate_pass()
        return True

    cdef bint descend(self, double allowance) noexcept nogil:
        """Coordinate descent, for as long as it promises to finish sooner than a factor would."""
        cdef double before, residual = self.residual()
        cdef Py_ssize_t left = self.size // PASSES_A_FACTOR
        if residual > allowance and left < FEWEST_PASSES:
            self.coordinate_pass()
            return False
        while residual > allowance:
            self.coordinate_pass()
            before, residual, left = residual, self.residual(), left - 1
            if residual > allowance and left * log(residual / before) >= log(allowance / residual):
                return False
        return True

    cdef void coordinate_pass(self) noexcept nogil:
        cdef Py_ssize_t size = self.size, i
        cdef double others, new
        for i in range(size):
            others = self.fit[i] - self.x[i]
            new = min(max(others, self.lower[i]), self.upper[i]) - others
            if new != self.x[i]:
                add_multiple(&self.fit[0], new - self.x[i], &self.gram[i * size], size)
                self.x[i] = new

    cdef bint minimise_on_support(self, bint careful) noexcept nogil:
        """Drop the variables whose sign Newton's step would change, until there are none.

        Dropping all at once is quick, but only dropping the first is sure to descend.
        """
        cdef Py_ssize_t count, a, i, first
        cdef double step
        while True:
            count = 0
            for i in range(self.size):
                self.support[count] = i
                count += self.x[i] != 0
            if count and not self.newton(count):
                return False
            step, first = 1, -1
            for a in range(count):
                i = self.support[a]
                if self.crosses(i, self.trial[a]):
                    if first < 0 or self.x[i] / (self.x[i] - self.trial[a]) < step:
                        step, first = self.x[i] / (self.x[i] - self.trial[a]), a
            for a in range(count):
                i = self.support[a]
                if careful:
                    self.trial[a] = self.x[i] + step * (self.trial[a] - self.x[i])
                self.x[i] = 0 if a == first or self.crosses(i, self.trial[a]) else self.trial[a]
            if first < 0:
                return True

    cdef bint crosses(self, Py_ssize_t i, double new) noexcept nogil:
        return self.lower[i] < self.upper[i] and (new < 0 if self.x[i] > 0 else new > 0)

    cdef double bound(self, Py_ssize_t i) noexcept nogil:
        return self.lower[i] if self.x[i] > 0 else self.upper[i]

    cdef bint newton(self, int count) noexcept nogil:
        """Put in `trial` the x on the support whose fit is at the bounds."""
        cdef double* factor = &self.factor[0]
        cdef double* trial = &self.trial[0]
        cdef const double* row
        cdef Py_ssize_t a, b
        cdef int failed = 0
        for a in range(count):
            row, trial[a] = &self.gram[self.support[a] * self.size], self.bound(self.support[a])
            for b in range(a, count):
                factor[a * count + b] = row[self.support[b]]
        dpotrf("L", &count, factor, &count, &failed)
        if failed:
            return False
        for a in range(count):
            row = factor + a * count + a
            trial[a] /= row[0]
            add_multiple(trial + a + 1, -trial[a], row + 1, count - a - 1)
        for a in range(count - 1, -1, -1):
            row = factor + a * count + a
            trial[a] = (trial[a] - dot(row + 1, trial + a + 1, count - a - 1)) / row[0]
        return True

    cdef void refit(self) noexcept nogil:
        cdef Py_ssize_t i
        memset(&self.fit[0], 0, self.size * sizeof(double))
        for i in range(self.size):
            if self.x[i] != 0:
                add_multiple(&self.fit[0], self.x[i], &self.gram[i * self.size], self.size)

    cdef double residual(self) noexcept nogil:
        """The squared distance of the fit from where it must be."""
        cdef double result = 0, target
        cdef Py_ssize_t i
        for i in range(self.size):
            target = min(max(self.fit[i], self.lower[i]), self.upper[i])
            if self.x[i] != 0:
                target = self.bound(i)
            result += (self.fit[i] - target) * (self.fit[i] - target)
        return result
