"""Raises log det W within a box, a row and its column at a time; W has a diagonal of 1.

With the rest V of W held, the best row is V b, where b solves a lasso: b_i > 0 only if entry i
is at its lower bound, and b_i < 0 only if it is at its upper bound. The Schur complement is then
1 - b'V b, and the row of W's inverse is (1, -b) over that. Each lasso is solved on a working set,
which grows until the other entries of V b are as good as within their bounds.
"""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport NAN
from libc.string cimport memset

import numpy as np

from farsa.kernels.simd cimport (LANES, add_multiple, dot, if_less, load_some, splat, store_some,
                                 total, vec)
from farsa.kernels.small_lasso cimport Lasso


cdef enum:
    BATCH = 16  # rows that are copied into their columns together, two cache lines at a time
    LEAST_ROOM = 12  # violators that may join a working set at once, however small it is
    MOST_ROUNDS = 200  # far more than a working set needs, since it doubles

cdef double ROUNDING = 1e-30  # in the square of an entry of W


@cython.final
cdef class BoxAscent:
    """Updates W, which must start positive definite and within the bounds, and with it each
    row's b in `coefficients` and its Schur complement.

    A row may miss its optimum by `slack` times the least of its move and its complement.
    """

    cdef double[:, ::1] W, coefficients
    cdef const double[:, ::1] lower, upper
    cdef double[::1] complements, moves  # of each row at its last update; the second is squared
    cdef double[::1] fit, excess
    cdef Py_ssize_t[::1] members, violators
    cdef Py_ssize_t size
    cdef Lasso lasso
    cdef double slack

    def __init__(self, W, lower, upper, coefficients, complements, double slack):
        self.W, self.lower, self.upper, self.coefficients = W, lower, upper, coefficients
        self.size, self.lasso, self.complements = len(W), Lasso(len(W)), complements
        self.moves, self.slack = np.ones(self.size), slack * slack
        self.fit, self.excess = np.empty((2, self.size))
        self.members, self.violators = np.empty((2, self.size), np.intp)

    def sweep(self, double relaxation):
        """Update every row, over-relaxed by this factor. Returns the sum of the squared moves,
        each over its row's squared complement, or NaN if W turns out not to be definite.
        """
        cdef Py_ssize_t first, last, i, j
        cdef double moved = 0
        for first in range(0, self.size, BATCH):
            last = min(first + BATCH, self.size)
            with nogil:
                for j in range(first, last):
                    if not self.update(first, j, relaxation):
                        moved = NAN
                        break
                    moved += self.moves[j] / (self.complements[j] * self.complements[j])
                for i in range(self.size):
                    self.catch_up(i, first, last)
            if moved != moved:
                break
            PyErr_CheckSignals()
        return moved

    def precision(self):
        """The rows, columns and nonzeros of the upper triangle of W's inverse, as the b tell it.

        An entry is the mean of its two estimates, or 0 unless W is at the bound for its sign.
        """
        cdef Py_ssize_t most = np.count_nonzero(self.coefficients) + self.size, count = 0, i, j
        cdef Py_ssize_t[::1] rows = np.empty(most, np.intp), columns = np.empty(most, np.intp)
        cdef double[::1] entries = np.empty(most)
        cdef double entry
        for i in range(self.size):
            rows[count], columns[count], entries[count] = i, i, 1 / self.complements[i]
            count += 1
            for j in range(i + 1, self.size):
                if self.lower[i, j] < self.W[i, j] < self.upper[i, j]:
                    continue
                entry = -(self.coefficients[i, j] / self.complements[i]
                          + self.coefficients[j, i] / self.complements[j]) / 2
                if entry and self.W[i, j] == (self.upper[i, j] if entry > 0 else self.lower[i, j]):
                    rows[count], columns[count], entries[count] = i, j, entry
                    count += 1
        return rows.base[:count], columns.base[:count], entries.base[:count]

    cdef inline void catch_up(self, Py_ssize_t i, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        """Bring row i up to date with the rows from `first` to `last`, updated in that order."""
        cdef Py_ssize_t j
        for j in range(i + 1 if first <= i < last else first, last):
            self.W[i, j] = self.W[j, i]

    cdef int update(self, Py_ssize_t first, Py_ssize_t j, double relaxation) except -1 nogil:
        cdef double* row = &self.W[j, 0]
        cdef double* b = &self.coefficients[j, 0]
        cdef const double* lower = &self.lower[j, 0]
        cdef const double* upper = &self.upper[j, 0]
        cdef Py_ssize_t count = 0, i, a
        cdef double complement = self.complements[j], allowance, outside, move = self.moves[j]
        self.catch_up(j, first, j)
        for i in range(self.size):
            self.members[count] = i
            count += ((b[i] != 0) | (row[i] <= lower[i]) | (row[i] >= upper[i])) & (i != j)
        for _ in range(MOST_ROUNDS):
            self.pose(first, j, count)
            # An error on the support counts for more: it changes the complement to first order.
            allowance = self.slack * self.slack * min(move, complement * complement)
            if not self.lasso.solve(allowance + count * ROUNDING):
                return False
            complement = 1 - dot(&self.lasso.x[0], &self.lasso.fit[0], count)
            for a in range(count):
                b[self.members[a]] = self.lasso.x[a]
            self.combine(count)
            self.fit[j] = 1
            for a in range(count):
                i = self.members[a]
                self.fit[i] = (self.lasso.bound(a) if b[i] != 0
                               else min(max(self.fit[i], lower[i]), upper[i]))
            outside = self.clip(row, lower, upper, &move)
            if outside <= self.slack * min(move, complement * complement) + ROUNDING:
                break
            count = self.admit(count)
        # Going beyond a long move might cost W its definiteness.
        self.advance(row, lower, upper, relaxation - 1 if move < complement * complement else 0)
        self.complements[j], self.moves[j] = complement, move
        return complement > 0

    cdef int pose(self, Py_ssize_t first, Py_ssize_t j, Py_ssize_t count) except -1 nogil:
        """Row j's lasso on the first `count` members."""
        cdef const Py_ssize_t* members = &self.members[0]
        cdef const double* source
        cdef double* gram
        cdef Py_ssize_t a, c, i
        self.lasso.resize(count)
        for a in range(count):
            i = members[a]
            self.catch_up(i, first, j)
            source, gram = &self.W[i, 0], &self.lasso.gram[a * count]
            for c in range(count):
                gram[c] = source[members[c]]
            self.lasso.x[a] = self.coefficients[j, i]
            self.lasso.lower[a], self.lasso.upper[a] = self.lower[j, i], self.upper[j, i]
        return 0

    cdef void combine(self, Py_ssize_t count) noexcept nogil:
        """fit = W b, four rows at a time."""
        cdef const double* rows[4]
        cdef double[4] weights
        cdef double* fit = &self.fit[0]
        cdef Py_ssize_t a, i, held = 0
        memset(fit, 0, self.size * sizeof(double))
        for a in range(count):
            rows[held], weights[held] = &self.W[self.members[a], 0], self.lasso.x[a]
            held += self.lasso.x[a] != 0
            if held == 4:
                held = 0
                for i in range(self.size):
                    fit[i] += ((weights[0] * rows[0][i] + weights[1] * rows[1][i])
                               + (weights[2] * rows[2][i] + weights[3] * rows[3][i]))
        for a in range(held):
            add_multiple(fit, weights[a], rows[a], self.size)

    cdef double clip(self, const double* row, const double* lower, const double* upper,
                     double* move) noexcept nogil:
        """Bring the fit within the bounds. Returns the sum of the squared excesses, and gives the
        squared distance from the row.
        """
        cdef vec outside = splat(0), moved = splat(0), fit, inside, step
        cdef Py_ssize_t i, left
        for i from 0 <= i < self.size by LANES:
            left = self.size - i
            fit = load_some(&self.fit[i], left)
            inside = clamp(fit, load_some(lower + i, left), load_some(upper + i, left))
            fit, step = (fit - inside) * (fit - inside), inside - load_some(row + i, left)
            outside, moved = outside + fit, moved + step * step
            store_some(&self.fit[i], inside, left)
            store_some(&self.excess[i], fit, left)
        move[0] = total(moved)
        return total(outside)

    cdef void advance(self, double* row, const double* lower, const double* upper,
                      double beyond) noexcept nogil:
        """Move the row to the fit, and this share of the way further."""
        cdef Py_ssize_t i, left
        cdef vec fit
        for i from 0 <= i < self.size by LANES:
            left = self.size - i
            fit = load_some(&self.fit[i], left)
            fit = fit + beyond * (fit - load_some(row + i, left))
            fit = clamp(fit, load_some(lower + i, left), load_some(upper + i, left))
            store_some(row + i, fit, left)

    cdef Py_ssize_t admit(self, Py_ssize_t count) noexcept nogil:
        """Append the worst violators to the members, and return how many there are then."""
        cdef Py_ssize_t room = max(count, <Py_ssize_t>LEAST_ROOM), found = 0, above, i, a
        cdef double low = 0, high = 0, middle
        for i in range(self.size):
            self.violators[found], self.excess[found] = i, self.excess[i]
            found += self.excess[i] > 0
        for a in range(found):
            high = max(high, self.excess[a])
        above = found
        for _ in range(30):  # bisect for an excess that about `room` of them pass
            if above <= 2 * room:
                break
            middle, i = (low + high) / 2, 0
            for a in range(found):
                i += self.excess[a] > middle
            if i >= room:
                low, above = middle, i
            else:
                high = middle
        for a in range(found):
            if self.excess[a] > low:
                self.members[count] = self.violators[a]
                count += 1
        return count


cdef inline vec clamp(vec v, vec low, vec high) noexcept nogil:
    return if_less(v, low, low, if_less(high, v, high, v))
