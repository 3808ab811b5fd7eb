"""The terms of the generalised linear models."""

from libc.math cimport sqrt

from farsa.kernels.blocks cimport TILE
from farsa.kernels.row_loss cimport RowLoss, in_domain, with_least_curvature
from farsa.kernels.simd cimport (LANES, dot, exp, if_less, larger, largest, load, load_some, log,
                                 magnitude, splat, store, store_some, total, vec)


cdef class SquaredError(RowLoss):
    """(z - y)^2 / 2."""

    def __init__(self, y, weights, offset=None):
        super().__init__(y, weights, offset, weights)

    cdef double apply(self, Py_ssize_t first, Py_ssize_t count, double* z) noexcept nogil:
        cdef vec value = splat(0), residual, slope
        cdef Py_ssize_t i, left
        self.add_offset(first, count, z)
        for i from 0 <= i < count by LANES:
            left = count - i
            residual = load_some(z + i, left) - load_some(&self.y[first + i], left)
            slope = load_some(&self.weight[first + i], left) * residual
            value = value + slope * residual
            store_some(z + i, slope, left)
            store_some(&self.slope[first + i], slope, left)
        return total(value) / 2

    cdef void conjugate(self, Py_ssize_t first, Py_ssize_t count, double* slopes) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(count):
            slopes[i] *= -(0.5 * slopes[i] + self.y[first + i])


cdef inline vec sum_of_logs(const double* odds, const double* weights,
                            Py_ssize_t count) noexcept nogil:
    """Of 1 + odds, weighted, for odds up to 1. Equal weights need only the log of the product,
    which a tile is too short to overflow. It is held less 1, so that small odds keep their digits.
    """
    cdef vec zero = splat(0), product = zero, differences = zero, value = zero, weight, term
    cdef Py_ssize_t whole = count - count % LANES, i
    for i from 0 <= i < whole by LANES:
        term = load(odds + i)
        product = product * (1. + term) + term
        differences = differences + magnitude(load(weights + i) - weights[0])
    if total(differences):
        whole = 0
    else:
        value = log(1. + product, product) * weights[0]
    for i from whole <= i < count by LANES:
        weight, term = load_some(weights + i, count - i), load(odds + i)
        value = value + weight * log(1. + term, term)
    return value


cdef class LogisticError(RowLoss):
    """log(1 + exp(-y z)), for y = -1 or 1."""

    cdef double apply(self, Py_ssize_t first, Py_ssize_t count, double* z) noexcept nogil:
        cdef vec zero = splat(0), value = zero, y, weight, margin, odds, likelier, rarer, slope
        cdef double[TILE] odds_of
        cdef Py_ssize_t i, left
        self.add_offset(first, count, z)
        # Short loops overlap their iterations better than one long one.
        for i from 0 <= i < count by LANES:
            store(odds_of + i, exp(-magnitude(load_some(z + i, count - i))))
        for i from 0 <= i < count by LANES:
            left = count - i
            y = load_some(&self.y[first + i], left)
            weight = load_some(&self.weight[first + i], left)
            margin, odds = y * load_some(z + i, left), load(odds_of + i)
            value = value - weight * if_less(margin, zero, margin, zero)
            likelier = splat(1) / (1. + odds)
            rarer = odds * likelier
            slope = -y * weight * if_less(margin, zero, likelier, rarer)
            # A row far on the wrong side keeps some curvature, or Newton's step would overflow.
            rarer = if_less(margin, splat(-27), splat(2e-12), rarer)
            store_some(z + i, slope, left)
            store_some(&self.slope[first + i], slope, left)
            store_some(self.curvature + first + i, weight * likelier * rarer, left)
        return total(value + sum_of_logs(odds_of, &self.weight[first], count))

    cdef void conjugate(self, Py_ssize_t first, Py_ssize_t count, double* slopes) noexcept nogil:
        cdef vec one = splat(1), given, p
        cdef Py_ssize_t i
        for i from 0 <= i < count by LANES:
            # The probability of the wrong class, whose entropy this is.
            given = -load_some(slopes + i, LANES) * load_some(&self.y[first + i], count - i)
            p = larger(if_less(given, one, given, one), splat(0))
            p = -(p * log(p, p - 1.) + (1. - p) * log(1. - p, -p))
            store_some(slopes + i, in_domain(given * (1. - given), one, p), LANES)


cdef class PoissonError(RowLoss):
    """exp(z) - y z."""

    cdef double mean_y

    def dual_values(self, table, scales):
        self.mean_y = dot(&self.weight[0], &self.y[0], self.y.shape[0])
        return super().dual_values(table, scales)

    cdef double apply(self, Py_ssize_t first, Py_ssize_t count, double* z) noexcept nogil:
        cdef vec zero = splat(0), value = zero, weight, at, mean, observed
        cdef Py_ssize_t i, left
        self.add_offset(first, count, z)
        for i from 0 <= i < count by LANES:
            left = count - i
            weight, at = load_some(&self.weight[first + i], left), load_some(z + i, left)
            mean = if_less(zero, weight, weight * exp(at), zero)  # 0, even if exp overflows
            observed = weight * load_some(&self.y[first + i], left)
            value = value + (mean - observed * at)
            store_some(z + i, mean - observed, left)
            store_some(&self.slope[first + i], mean - observed, left)
            store_some(self.curvature + first + i, with_least_curvature(mean, observed), left)
        return total(value)

    cdef void conjugate(self, Py_ssize_t first, Py_ssize_t count, double* slopes) noexcept nogil:
        cdef vec y, given, mean
        cdef vec typical = splat(self.mean_y)  # for the rounding in u where y is 0
        cdef Py_ssize_t i
        for i from 0 <= i < count by LANES:
            y = load_some(&self.y[first + i], count - i)
            given = y + load_some(slopes + i, LANES)
            mean = larger(given, splat(0))
            mean = mean * (1. - log(mean, mean - 1.))
            store_some(slopes + i, in_domain(given, y + typical, mean), LANES)


cdef class GammaError(RowLoss):
    """z + y exp(-z)."""

    cdef double apply(self, Py_ssize_t first, Py_ssize_t count, double* z) noexcept nogil:
        cdef vec zero = splat(0), value = zero, weight, at, ratio
        cdef Py_ssize_t i, left
        self.add_offset(first, count, z)
        for i from 0 <= i < count by LANES:
            left = count - i
            weight, at = load_some(&self.weight[first + i], left), load_some(z + i, left)
            ratio = weight * load_some(&self.y[first + i], left) * exp(-at)  # y over its mean
            ratio = if_less(zero, weight, ratio, zero)  # 0, even if exp overflows
            value = value + (weight * at + ratio)
            store_some(z + i, weight - ratio, left)
            store_some(&self.slope[first + i], weight - ratio, left)
            store_some(self.curvature + first + i, with_least_curvature(ratio, weight), left)
        return total(value)

    cdef void conjugate(self, Py_ssize_t first, Py_ssize_t count, double* slopes) noexcept nogil:
        cdef vec one = splat(1), given, ratio, mean
        cdef Py_ssize_t i
        for i from 0 <= i < count by LANES:
            given = 1. - load_some(slopes + i, LANES)
            ratio = larger(given, splat(0))
            mean = load_some(&self.y[first + i], count - i) / if_less(splat(0), ratio, ratio, one)
            ratio = ratio * (1. + log(mean, mean - 1.))
            store_some(slopes + i, in_domain(given, one, ratio), LANES)


cdef enum:
    MOST_NEWTON_STEPS = 60  # for a conjugate; 4 are usual, and 40 for a power next to 1 or 2

cdef double SETTLED = 1e-5  # a step this short leaves an error of 1e-10 in z, and its square counts


cdef class TweedieError(RowLoss):
    """exp(a z) / a + y exp(-b z) / b, with a = 2 - power and b = power - 1, both positive."""

    cdef double a, b

    def __init__(self, y, weights, offset, double power):
        super().__init__(y, weights, offset)
        self.a, self.b = 2 - power, power - 1

    cdef double apply(self, Py_ssize_t first, Py_ssize_t count, double* z) noexcept nogil:
        cdef vec zero = splat(0), risen = zero, fallen = zero, weight, at, rising, falling
        cdef double a = self.a, b = self.b
        cdef Py_ssize_t i, left
        self.add_offset(first, count, z)
        for i from 0 <= i < count by LANES:
            left = count - i
            weight, at = load_some(&self.weight[first + i], left), load_some(z + i, left)
            rising = exp(a * at)
            falling = splat(1) / rising if a == b else exp(-b * at)
            rising = if_less(zero, weight, weight * rising, zero)  # 0, even if exp overflows
            weight = weight * load_some(&self.y[first + i], left)
            falling = if_less(zero, weight, weight * falling, zero)
            risen, fallen = risen + rising, fallen + falling
            store_some(z + i, rising - falling, left)
            store_some(&self.slope[first + i], rising - falling, left)
            store_some(self.curvature + first + i, a * rising + b * falling, left)
        return total(risen) / a + total(fallen) / b

    cdef void conjugate(self, Py_ssize_t first, Py_ssize_t count, double* slopes) noexcept nogil:
        cdef vec zero = splat(0), one = splat(1), y, t, size, value, positive
        cdef Py_ssize_t i
        for i from 0 <= i < count by LANES:
            y, t = load_some(&self.y[first + i], count - i), load_some(slopes + i, LANES)
            positive = larger(t, zero)  # where y is 0, exp(a z) = t
            value = positive * (1. - log(positive, positive - 1.)) * (1 / self.a)
            value = in_domain(t, zero, value)
            size = if_less(zero, y, y, one)
            if self.a == self.b:
                positive = least_at_half(size, if_less(zero, y, t, zero))
            else:
                positive = least_tweedie(size, if_less(zero, y, t, zero), self.a, self.b)
            store_some(slopes + i, if_less(zero, y, positive, value), LANES)


cdef inline vec least_at_half(vec y, vec t) noexcept nogil:
    """The least of term(z) - t z for y > 0 and a = b: exp(z / 2) solves a quadratic."""
    cdef double[LANES] lanes
    cdef Py_ssize_t lane
    store_some(lanes, t * t + 4. * y, LANES)
    for lane in range(LANES):
        lanes[lane] = sqrt(lanes[lane])
    cdef vec root = load_some(lanes, LANES), both = root + magnitude(t)
    cdef vec rising = if_less(t, splat(0), 2. * y / both, 0.5 * both)
    return 2. * (root - t * log(rising, rising - 1.))


cdef inline vec least_tweedie(vec y, vec t, double a, double b) noexcept nogil:
    """The same for any power. With z = log(y) + v and tau = t / y^a, it lies where
    exp(a v) - exp(-b v) = tau. For a negative tau, v and the two rates are mirrored. In logarithms
    the equation is concave, so Newton's steps from below rise to the root.
    """
    cdef vec zero = splat(0), log_y = log(y, y - 1.), unit = exp(a * log_y)
    cdef vec up = if_less(t, zero, splat(b), splat(a))
    cdef vec down = if_less(t, zero, splat(a), splat(b))
    cdef vec tau = magnitude(t) / unit, v = larger(log(tau, tau - 1.), zero) / up
    cdef vec small, both, step
    cdef Py_ssize_t _
    for _ in range(MOST_NEWTON_STEPS):
        small = exp(-down * v)
        both = tau + small
        step = (log(both, both - 1.) - up * v) * both / (up * both + down * small)
        v = v + step
        if largest(step) < SETTLED:
            break
    return unit * (exp(up * v) / up + exp(-down * v) / down - tau * v) - t * log_y
