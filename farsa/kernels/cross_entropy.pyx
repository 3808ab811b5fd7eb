"""The terms of the multinomial loss. Vectors over the rows hold one class after another."""

from cython cimport final

import numpy as np

from farsa.kernels.blocks cimport TILE
from farsa.kernels.row_loss cimport RowLoss, in_domain
from farsa.kernels.simd cimport (LANES, add_multiple, exp, if_less, larger, load_some, log,
                                 magnitude, splat, store_some, total, vec)

# Of a row's own class, as a fraction of its slope, as in the logistic kernel.
cdef double LEAST_CURVATURE = 2e-12


cdef inline vec differs(vec code, double label) noexcept nogil:
    """0 where the rows are of this class, and else at least 1."""
    return magnitude(code - label)


@final
cdef class CrossEntropy(RowLoss):
    """Minus the log of softmax(z) at each row's class. `curvatures` is the diagonal of D."""

    cdef readonly object probabilities
    cdef double[:, ::1] probability
    cdef Py_ssize_t classes, height

    def __init__(self, codes, Py_ssize_t classes, weights, offset=None):
        self.y, self.weight, self.offset = codes.astype(np.float64), weights, offset
        self.classes, self.height = classes, len(codes)
        self.probability = self.probabilities = np.empty((classes, self.height))
        cdef double[::1] curvatures = np.empty(classes * self.height)
        self.curvatures, self.curvature = curvatures.base, &curvatures[0]

    def map(self, double[::1] z):
        """Overwrite z with the slopes, and return the value."""
        cdef double value = 0
        cdef Py_ssize_t first
        with nogil:
            for first from 0 <= first < self.height by TILE:
                value += self.apply(first, min(<Py_ssize_t>TILE, self.height - first), &z[first])
        self.slopes = np.asarray(z)
        return value

    cdef double apply(self, Py_ssize_t first, Py_ssize_t count, double* z) noexcept nogil:
        cdef vec zero = splat(0), half = splat(0.5), value = zero
        cdef vec code, weight, top, score, odds, own_score, own_odds, others, inverse, other, p
        cdef Py_ssize_t height = self.height, i, k, left, at
        cdef double* probability = &self.probability[0, first]
        if self.offset is not None:
            for k in range(self.classes):
                add_multiple(z + k * height, 1, &self.offset[k * height + first], count)
        for i from 0 <= i < count by LANES:
            left = count - i
            code = load_some(&self.y[first + i], left)
            weight, top = load_some(&self.weight[first + i], left), load_some(z + i, left)
            for k in range(1, self.classes):
                top = larger(top, load_some(z + k * height + i, left))
            # The other classes are summed apart, so that a well-fitted row keeps its digits.
            own_score = own_odds = others = zero
            for k in range(self.classes):
                score, other = load_some(z + k * height + i, left) - top, differs(code, k)
                odds = exp(score)
                own_score = if_less(other, half, score, own_score)
                own_odds = if_less(other, half, odds, own_odds)
                others = others + if_less(other, half, zero, odds)
                store_some(probability + k * height + i, odds, left)
            value = value + weight * (log(own_odds + others, (own_odds - 1.) + others) - own_score)
            inverse = splat(1) / (own_odds + others)
            others = others * inverse
            own_odds = others * larger(own_odds * inverse, splat(LEAST_CURVATURE))
            for k in range(self.classes):
                at, other = k * height + i, differs(code, k)
                p = load_some(probability + at, left) * inverse
                store_some(probability + at, p, left)
                store_some(z + at, weight * if_less(other, half, -others, p), left)
                store_some(self.curvature + first + at,
                           weight * if_less(other, half, own_odds, p * (1. - p)), left)
        return total(value)

    cdef void conjugate(self, Py_ssize_t first, Py_ssize_t count, double* slopes) noexcept nogil:
        cdef vec one = splat(1), slope, own, p
        cdef Py_ssize_t label = first // self.height, top = first % self.height, i
        for i from 0 <= i < count by LANES:
            own = differs(load_some(&self.y[top + i], count - i), label)
            slope, own = load_some(slopes + i, LANES), if_less(own, splat(0.5), one, splat(0))
            p = larger(own + slope, splat(0))
            p = -p * log(p, slope + (own - 1.))
            store_some(slopes + i, in_domain(own + slope, one, p), LANES)
