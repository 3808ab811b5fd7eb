"""Cox's partial likelihood and its derivatives in z, by running sums over the sorted rows.

Each event has a term log(S), where S sums the hazards exp(z) of its risk set. With C the running
sum of the hazards, S = tied_part * C[last] + rest_part * C[before], where `last` is the event's
last tie and `before` the row ahead of its first. Breslow's parts are 1 and 0. Efron's take from the
l-th of d tied events the fraction l / d of their hazards. The gradient runs the same sums
backwards.

Hazards are held relative to exp(level), so that none overflows. `carry` converts a running sum to
the level of the next row, and is 0 where a stratum begins.
"""

from cython cimport final
from libc.math cimport INFINITY, exp as scalar_exp
from libc.string cimport memset

import numpy as np

from farsa.kernels.simd cimport (LANES, PANEL, exp, load, load_some, log, splat, store, store_some,
                                 total, vec)

# One level serves all rows while z spans less than this. Beyond it the level follows the rows,
# since sums far below their level would cost the value its digits, and in the end underflow.
cdef double WIDEST_SPAN = 40
# H's diagonal is raised by this fraction. H is singular, and a difference of two terms whose
# rounding errors would otherwise make it indefinite.
cdef double RIDGE = 1e-12


@final
cdef class PartialLikelihood:
    """At one z at a time. `slopes` is the gradient; `curvatures` has each row's expected events,
    which is H's diagonal before the rows' couplings are taken off. Both are in the order of X.
    """

    def __init__(self, sets, Py_ssize_t height):
        self.rows, self.shift, self.observed = sets.rows, sets.shift, sets.observed
        self.place, self.before, self.last = sets.place, sets.before, sets.last
        self.tied_part, self.rest_part, self.portion = sets.tied_part, sets.rest_part, sets.portion
        self.multiplicity, self.same_stratum = sets.multiplicity, sets.same_stratum
        self.constant, self.event_weight = sets.constant, sets.event_weight
        self.size, self.terms = self.rows.shape[0], self.place.shape[0]
        self.slope, self.curvature = self.slopes, self.curvatures = np.zeros((2, height))
        self.hazard, self.level, self.carry, self.sums = np.zeros((4, self.size + LANES))
        self.rest_factor, self.inverse, self.scratch = np.zeros((3, self.terms + LANES))

    def map(self, const double[::1] z):
        """Move to z, and return the value."""
        cdef double value
        with nogil:
            value = self.evaluate(&z[0])
        return value

    def pearson(self):
        """Pearson's statistic of the events against their probabilities in their risk sets."""
        return self.find_pearson()

    def weigh(self, const double[::1] v):
        """H v."""
        cdef double[::1] out = np.zeros(v.shape[0])
        self.weigh_vector(&v[0], &out[0])  # the GIL keeps other threads from the scratch
        return out.base

    cdef double evaluate(self, const double* z) noexcept nogil:
        cdef Py_ssize_t i, k, left
        cdef double value = self.constant + self.exponentiate(z), running = 0
        cdef double* sums = &self.sums[0]
        cdef double* scratch = &self.scratch[0]
        cdef vec at_risk, inverse, logs = splat(0), multiplicity
        for i in range(self.size):
            running = running * self.carry[i] + self.hazard[i]
            sums[i] = running
        for k in range(self.terms):
            scratch[k] = (self.tied_part[k] * sums[self.last[k]]
                          + self.rest_factor[k] * sums[self.before[k]])
        store(scratch + self.terms, splat(1))
        for k from 0 <= k < self.terms by LANES:
            at_risk, left = load(scratch + k), self.terms - k
            multiplicity, inverse = load_some(&self.multiplicity[k], left), splat(1) / at_risk
            logs = logs + multiplicity * log(at_risk, at_risk - 1.)
            store(&self.inverse[k], inverse)
            store_some(scratch + k, multiplicity * inverse, left)
        self.spread(scratch)
        for i in range(self.size):
            self.curvature[self.rows[i]] = sums[i]
            self.slope[self.rows[i]] = sums[i] - self.observed[i]
        value += total(logs)
        return value if value < INFINITY else INFINITY

    cdef double exponentiate(self, const double* z) noexcept nogil:
        """Set the hazards, and return the sum over the events of their level less their z."""
        cdef Py_ssize_t i, k
        cdef double* hazard = &self.hazard[0]
        cdef double top = -INFINITY, bottom = INFINITY
        cdef vec shortfall = splat(0), relative
        for i in range(self.size):
            hazard[i] = z[self.rows[i]] + self.shift[i]
            top, bottom = max(top, hazard[i]), min(bottom, hazard[i])
        cdef bint is_narrow = top - bottom <= WIDEST_SPAN
        if not is_narrow:
            self.follow_running_maximum()
        elif not self.is_levelled:
            for i in range(self.size):
                self.carry[i] = self.same_stratum[i]
            for k in range(self.terms):
                self.rest_factor[k] = self.rest_part[k]
        self.is_levelled = is_narrow
        store(hazard + self.size, splat(0))
        for i from 0 <= i < self.size by LANES:
            relative = load(hazard + i) - (splat(top) if is_narrow else load(&self.level[i]))
            shortfall = shortfall - load_some(&self.observed[i], self.size - i) * relative
            store(hazard + i, exp(relative))
        return total(shortfall)

    cdef void follow_running_maximum(self) noexcept nogil:
        """Make the largest z so far each row's level. Tied events have the level of their last."""
        cdef double* level = &self.level[0]
        cdef Py_ssize_t i, k
        for i in range(self.size):
            level[i] = max(level[i - 1], self.hazard[i]) if self.same_stratum[i] else self.hazard[i]
        for k in range(self.terms):
            level[self.place[k]] = level[self.last[k]]
        for i in range(self.size):
            self.carry[i] = self.same_stratum[i]
            if self.same_stratum[i] and level[i] != level[i - 1]:
                self.carry[i] = scalar_exp(level[i - 1] - level[i])
        for k in range(self.terms):
            self.rest_factor[k] = self.rest_part[k] * self.carry[self.before[k] + 1]

    cdef void spread(self, const double* coefficients) noexcept nogil:
        """`sums` = the gradient in z of the sum of each event's S times its coefficient."""
        cdef double* sums = &self.sums[0]
        cdef double running = 0
        cdef Py_ssize_t i, k
        memset(sums, 0, self.size * sizeof(double))
        for k in range(self.terms):
            sums[self.last[k]] += self.tied_part[k] * coefficients[k]
            sums[self.before[k]] += self.rest_factor[k] * coefficients[k]
        for i in range(self.size - 1, -1, -1):
            running = running * self.carry[i + 1] + sums[i]
            sums[i] = running * self.hazard[i]

    cdef double find_pearson(self) noexcept nogil:
        cdef double statistic = -self.event_weight, at_risk = 0, surprise = 0
        cdef Py_ssize_t k
        for k in range(self.terms):
            at_risk += self.multiplicity[k] / (self.inverse[k] * self.tied_part[k])
            surprise += self.portion[k] * self.portion[k] / self.hazard[self.place[k]]
            if self.place[k] == self.last[k]:
                statistic += at_risk * surprise
                at_risk = surprise = 0
        return max(statistic, 0.) if statistic < INFINITY else INFINITY

    cdef void weigh_vector(self, const double* v, double* out) noexcept nogil:
        """out = H v, on the rows that are ever at risk."""
        cdef double* sums = &self.sums[0]
        cdef double running = 0, mean
        cdef Py_ssize_t i, k, row
        for i in range(self.size):
            running = running * self.carry[i] + self.hazard[i] * v[self.rows[i]]
            sums[i] = running
        for k in range(self.terms):
            mean = self.inverse[k] * (self.tied_part[k] * sums[self.last[k]]
                                      + self.rest_factor[k] * sums[self.before[k]])
            self.scratch[k] = self.multiplicity[k] * self.inverse[k] * mean
        self.spread(&self.scratch[0])
        for i in range(self.size):
            row = self.rows[i]
            out[row] = (1 + RIDGE) * self.curvature[row] * v[row] - sums[i]

    cdef void weigh_panel(self, double* panel, double* work) noexcept nogil:
        """The same in place, for PANEL interleaved vectors. `work` has room for two more panels."""
        cdef double* sums = work
        cdef double* spreads = work + self.size * PANEL
        cdef double* entry
        cdef vec[2] running
        cdef vec mean
        cdef Py_ssize_t i, k, half, last, before
        running[0] = running[1] = splat(0)
        for i in range(self.size):
            entry = panel + self.rows[i] * PANEL
            for half in range(2):
                running[half] = (running[half] * self.carry[i]
                                 + load(entry + half * LANES) * self.hazard[i])
                store(sums + i * PANEL + half * LANES, running[half])
                store(spreads + i * PANEL + half * LANES, splat(0))
        for k in range(self.terms):
            for half in range(2):
                last = self.last[k] * PANEL + half * LANES
                before = self.before[k] * PANEL + half * LANES
                mean = (load(sums + last) * self.tied_part[k]
                        + load(sums + before) * self.rest_factor[k]) * self.inverse[k]
                mean = mean * (self.multiplicity[k] * self.inverse[k])
                store(spreads + last, load(spreads + last) + mean * self.tied_part[k])
                store(spreads + before, load(spreads + before) + mean * self.rest_factor[k])
        running[0] = running[1] = splat(0)
        for i in range(self.size - 1, -1, -1):
            entry = panel + self.rows[i] * PANEL
            for half in range(2):
                running[half] = (running[half] * self.carry[i + 1]
                                 + load(spreads + i * PANEL + half * LANES))
                store(entry + half * LANES,
                      load(entry + half * LANES) * ((1 + RIDGE) * self.curvature[self.rows[i]])
                      - running[half] * self.hazard[i])
