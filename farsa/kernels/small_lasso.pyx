"""A lasso on a few variables: minimise x'G x / 2 - x't, where G has a diagonal of 1, and t_i is
`lower` if x_i > 0 and `upper` if x_i < 0. At the minimum the fit G x lies between the two.

Coordinate descent serves while it is quick. After it come Cholesky steps on the support, whose cost
does not depend on how correlated the variables are.
"""

from libc.math cimport INFINITY, log, sqrt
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
        self.refit()
        if self.descend(allowance):
            return True
        for _ in range(MOST_ROUNDS):
            if not self.minimise_on_support():
                return False
            self.refit()
            value = -dot(&self.x[0], &self.fit[0], self.size) / 2
            if self.residual() <= allowance or value >= least:
                break
            least = value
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

    cdef bint minimise_on_support(self) noexcept nogil:
        """Follow Newton's step to the first variable that reaches 0, drop that, and go on until a
        whole step fits.
        """
        cdef Py_ssize_t count = 0, a, i, first
        cdef double step, new
        for i in range(self.size):
            self.support[count] = i
            count += self.x[i] != 0
        if count and not self.factorise(count):
            return False
        while True:
            self.newton(count)
            step, first = 1, -1
            for a in range(count):
                i = self.support[a]
                if self.crosses(i, self.x[i] + step * (self.trial[a] - self.x[i])):
                    step, first = self.x[i] / (self.x[i] - self.trial[a]), a
            for a in range(count):
                i = self.support[a]
                if self.x[i] != 0:
                    new = self.x[i] + step * (self.trial[a] - self.x[i])
                    self.x[i] = 0 if a == first or self.crosses(i, new) else new
                    if self.x[i] == 0:
                        self.decouple(a, count)
            if first < 0:
                return True

    cdef bint crosses(self, Py_ssize_t i, double new) noexcept nogil:
        return self.lower[i] < self.upper[i] and (new < 0 if self.x[i] > 0 else new > 0)

    cdef double bound(self, Py_ssize_t i) noexcept nogil:
        return self.lower[i] if self.x[i] > 0 else self.upper[i]

    cdef bint factorise(self, int count) noexcept nogil:
        """G on the support as R'R, with R upper triangular and stored by rows."""
        cdef const double* row
        cdef Py_ssize_t a, b
        cdef int failed = 0
        for a in range(count):
            row = &self.gram[self.support[a] * self.size]
            for b in range(a, count):
                self.factor[a * count + b] = row[self.support[b]]
        dpotrf("L", &count, &self.factor[0], &count, &failed)
        return not failed

    cdef void decouple(self, Py_ssize_t gone, Py_ssize_t count) noexcept nogil:
        """Make a row and column of R the identity's, by rotating the row into those below it."""
        cdef double* spill = &self.factor[gone * count]
        cdef double* row
        cdef double radius, cosine, sine
        cdef Py_ssize_t a, b
        for a in range(gone):
            self.factor[a * count + gone] = 0
        for a in range(gone + 1, count):
            row = &self.factor[a * count]
            radius = sqrt(row[a] * row[a] + spill[a] * spill[a])
            cosine, sine = row[a] / radius, spill[a] / radius
            for b in range(a + 1, count):
                row[b], spill[b] = (cosine * row[b] + sine * spill[b],
                                    cosine * spill[b] - sine * row[b])
            row[a], spill[a] = radius, 0
        spill[gone] = 1

    cdef void newton(self, Py_ssize_t count) noexcept nogil:
        """Put in `trial` the x on the support whose fit is at the bounds."""
        cdef double* trial = &self.trial[0]
        cdef const double* row
        cdef Py_ssize_t a
        for a in range(count):
            trial[a] = self.bound(self.support[a]) if self.x[self.support[a]] != 0 else 0
        for a in range(count):
            row = &self.factor[a * count + a]
            trial[a] /= row[0]
            add_multiple(trial + a + 1, -trial[a], row + 1, count - a - 1)
        for a in range(count - 1, -1, -1):
            row = &self.factor[a * count + a]
            trial[a] = (trial[a] - dot(row + 1, trial + a + 1, count - a - 1)) / row[0]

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
