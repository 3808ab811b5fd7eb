# Vectors of doubles, and exp and log on them to within a few units in the last place.

from libc.math cimport INFINITY, M_LN2, M_LOG2E, M_SQRT2


cdef extern from "simd.h" nogil:
    ctypedef double vec
    enum: LANES
    enum: PANEL
    enum: PARTS  # the vectors in a panel's row
    vec splat(double x)
    vec load(const double* p)
    vec load_floats(const float* p)
    vec load_some(const double* p, Py_ssize_t count)
    vec pick(const double* p, const Py_ssize_t* picks)
    vec pick_floats(const float* p, const Py_ssize_t* picks)
    void store(double* p, vec v)
    void store_some(double* p, vec v, Py_ssize_t count)
    double total(vec v)
    vec load_bits(const void* p)
    void store_bits(void* p, vec v)
    vec splat_floats(float x)
    vec add_floats(vec a, vec b)
    vec multiply_add_floats(vec a, vec b, vec c)
    double total_floats(vec v)
    vec if_less(vec a, vec b, vec yes, vec no)
    vec magnitude(vec v)
    vec round_to_whole(vec v)
    vec two_to_the(vec whole)
    vec binary_exponent(vec positive)
    void prefetch(const void* p)


cdef inline vec exp(vec x) noexcept nogil:
    """exp(x) = 2^k exp(r) with |r| <= log(2) / 2, by Taylor's series; 0 below -708."""
    cdef vec k = round_to_whole(x * M_LOG2E)
    # log(2) in two parts, the first so short that its product with k is exact.
    cdef vec r = (x - k * 0.6931471803691238) - k * 1.9082149292705877e-10
    cdef vec r2 = r * r, r4 = r2 * r2
    cdef vec low = (1 / 2. + r * (1 / 6.)) + r2 * (1 / 24. + r * (1 / 120.))
    cdef vec middle = (1 / 720. + r * (1 / 5040.)) + r2 * (1 / 40320. + r * (1 / 362880.))
    cdef vec high = ((1 / 3628800. + r * (1 / 39916800.))
                     + r2 * (1 / 479001600. + r * (1 / 6227020800.)))
    cdef vec result = (1. + (r + r2 * (low + r4 * (middle + r4 * high)))) * two_to_the(k)
    result = if_less(x, splat(-708), splat(0), result)
    return if_less(splat(709), x, splat(INFINITY), result)


cdef inline vec log(vec x, vec x_minus_1) noexcept nogil:
    """log(x) = k log(2) + 2 atanh(s) with |s| < 0.172. An accurate x - 1 makes this log1p.

    At x = 0 it is finite, so that 0 log(0) is 0.
    """
    cdef vec k = binary_exponent(x * M_SQRT2)
    cdef vec f = if_less(magnitude(k), splat(0.5), x_minus_1, x * two_to_the(-k) - 1.)
    cdef vec s = f / (2. + f)
    cdef vec t = s * s, t2 = t * t, t4 = t2 * t2
    cdef vec low = (2 / 3. + t * (2 / 5.)) + t2 * (2 / 7. + t * (2 / 9.))
    cdef vec middle = (2 / 11. + t * (2 / 13.)) + t2 * (2 / 15. + t * (2 / 17.))
    cdef vec high = 2 / 19. + t * (2 / 21.)
    return k * M_LN2 + s * (2. + t * (low + t4 * (middle + t4 * high)))


cdef inline double dot(const double* a, const double* b, Py_ssize_t count) noexcept nogil:
    cdef vec even = splat(0), odd = splat(0)
    cdef Py_ssize_t i = 0
    while i + 2 * LANES <= count:
        even = even + load(a + i) * load(b + i)
        odd = odd + load(a + i + LANES) * load(b + i + LANES)
        i += 2 * LANES
    cdef double result = total(even + odd)
    for i in range(i, count):
        result += a[i] * b[i]
    return result


cdef inline void add_multiple(double* out, double factor, const double* a,
                              Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        out[i] += factor * a[i]


cdef inline double sum_of(const double* a, Py_ssize_t count) noexcept nogil:
    cdef vec even = splat(0), odd = splat(0)
    cdef Py_ssize_t i = 0
    while i + 2 * LANES <= count:
        even, odd = even + load(a + i), odd + load(a + i + LANES)
        i += 2 * LANES
    cdef double result = total(even + odd)
    for i in range(i, count):
        result += a[i]
    return result


cdef inline vec larger(vec a, vec b) noexcept nogil:
    return if_less(a, b, b, a)


cdef inline double largest(vec v) noexcept nogil:
    cdef double[LANES] lanes
    cdef Py_ssize_t lane
    store(lanes, v)
    for lane in range(1, LANES):
        lanes[0] = max(lanes[0], lanes[lane])
    return lanes[0]
