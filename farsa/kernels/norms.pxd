# The p-norm of a short vector, and its proximal operator.

from libc.math cimport INFINITY, copysign, fabs, pow, sqrt


cdef inline double dual(double p) noexcept nogil:
    return 1 if p == INFINITY else p / (p - 1)


cdef inline double norm(const double* v, Py_ssize_t size, double p) noexcept nogil:
    cdef double largest = 0, total = 0
    cdef Py_ssize_t i
    if p == 1 or p == 2:
        for i in range(size):
            total += fabs(v[i]) if p == 1 else v[i] * v[i]
        return total if p == 1 else sqrt(total)
    for i in range(size):
        largest = max(largest, fabs(v[i]))
    if p == INFINITY or largest == 0:
        return largest
    for i in range(size):
        total += pow(fabs(v[i]) / largest, p)
    return largest * pow(total, 1 / p)


cdef inline double soft(double v, double threshold) noexcept nogil:
    return copysign(max(fabs(v) - threshold, 0.), v)


cdef inline double sparse_dual_norm(const double* v, const double* l1, Py_ssize_t size,
                                    double weight, double q, double least) noexcept nogil:
    """The dual norm of weight |x|_p plus the sum of l1_j |x_j|, or `least` if that is larger.

    It is the t at which soft(v, t l1) has a q-norm of t weight. The difference of the two is
    convex and falls with t, so Newton's method rises to its root.
    """
    cdef double t = least, unit = 0, total, slope, entry, power, length, step = INFINITY
    cdef Py_ssize_t i
    for i in range(size):
        unit = max(unit, fabs(v[i]))
    if unit == 0 or weight == INFINITY:
        return least
    while step > 1e-15 * t:
        total = slope = 0
        if q != 2:  # high powers need the largest entry as their unit
            unit = 0
            for i in range(size):
                unit = max(unit, fabs(v[i]) - t * l1[i])
        for i in range(size):
            entry = fabs(v[i]) - t * l1[i]
            if entry > 0:
                entry /= unit
                power = entry if q == 2 else pow(entry, q - 1)
                total, slope = total + power * entry, slope + power * l1[i]
        if total == 0:
            break
        length = sqrt(total) if q == 2 else pow(total, 1 / q)
        step = (unit * length - t * weight) / (weight + slope * length / total)
        t += max(step, 0.)
    return t


cdef inline void shrink(double* v, Py_ssize_t size, double lam, double p) noexcept nogil:
    """Subtract from v its projection on the dual norm's ball of radius lam (Lemma 43)."""
    cdef double length = norm(v, size, dual(p)), level
    cdef Py_ssize_t i
    if lam == 0:
        return
    if p == 2 or length <= lam or size == 1:
        for i in range(size):
            v[i] = v[i] * (1 - lam / length) if length > lam else 0
    elif p == INFINITY:
        level = clipping_level(v, size, lam)
        for i in range(size):
            v[i] = max(-level, min(v[i], level))
    else:
        level = shrunk_norm(v, size, lam, p)
        for i in range(size):
            v[i] = copysign(level * unit_entry(fabs(v[i]), level, lam, p), v[i])


cdef inline double clipping_level(const double* v, Py_ssize_t size, double lam) noexcept nogil:
    """The level above which the entries' sizes sum to lam; the guesses rise until one holds."""
    cdef double level = 0, total
    cdef Py_ssize_t count = size + 1, previous, i
    while True:
        previous, count, total = count, 0, 0
        for i in range(size):
            if fabs(v[i]) > level:
                count, total = count + 1, total + fabs(v[i])
        if count == 0 or count >= previous:
            return level
        level = (total - lam) / count


cdef inline double shrunk_norm(const double* v, Py_ssize_t size, double lam,
                               double p) noexcept nogil:
    """The result is t y with |y|_p = 1. Find t by Newton's method, kept within a bracket."""
    cdef double low = 0, high = norm(v, size, p), t = high * (1 - lam / norm(v, size, dual(p)))
    cdef double y, power, total, slope, following
    cdef Py_ssize_t _, i
    for _ in range(200):
        total, slope = 0, 0
        for i in range(size):
            y = unit_entry(fabs(v[i]), t, lam, p)
            if y > 0:
                power = pow(y, p)
                total += power
                slope += p * power / (t + lam * (p - 1) * power / y / y)
        low, high = (t, high) if total > 1 else (low, t)
        following = t + (total - 1) / slope
        if fabs(total - 1) <= 1e-15 * p or high - low <= 1e-15 * high:
            break
        t = following if low < following < high else (low + high) / 2
    return t


cdef inline double unit_entry(double a, double t, double lam, double p) noexcept nogil:
    """The root y of t y + lam y^(p - 1) = a."""
    if a == 0:
        return 0
    if p > 2:
        return convex_root(t, lam, p - 1, a)
    return pow(convex_root(lam, t, 1 / (p - 1), a), 1 / (p - 1))


cdef inline double convex_root(double linear, double factor, double power, double a) noexcept nogil:
    """The root of linear s + factor s^power = a. Newton's method falls to it from above."""
    cdef double s = min(a / linear, pow(a / factor, 1 / power)), term, step = INFINITY
    while step > 4e-16 * s > 0:
        term = factor * pow(s, power)
        step = (linear * s + term - a) / (linear + power * term / s)
        s -= step
    return s
