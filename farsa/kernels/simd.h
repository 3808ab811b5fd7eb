/* A vector of doubles as wide as the instruction set of this build, for GCC and Clang.
 * Cython takes `vec` for a plain number, so + - * / work on it there. */
#ifndef FARSA_SIMD_H
#define FARSA_SIMD_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__AVX512F__) && defined(FARSA_WIDE)
#include <immintrin.h>
#define LANES 8
#define EACH_LANE(f) {f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7)}
#elif defined(__AVX2__)
#define LANES 4
#define EACH_LANE(f) {f(0), f(1), f(2), f(3)}
#else
#define LANES 2
#define EACH_LANE(f) {f(0), f(1)}
#endif

/* Columns that are multiplied at once. Builds that run together must agree on it. */
#define PANEL (LANES == 2 ? 4 : 8)
#define PARTS (PANEL / LANES)

typedef double vec __attribute__((vector_size(8 * LANES)));
typedef uint64_t vec_bits __attribute__((vector_size(8 * LANES)));

#define SAME(lane) x
#define NEXT(lane) p[lane]
#define PICKED(lane) p[picks[lane]]
#define NEXT_OR_ZERO(lane) lane < count ? p[lane] : 0.0

static inline vec splat(double x) { return (vec)EACH_LANE(SAME); }
static inline vec load(const double *p) { vec v; memcpy(&v, p, sizeof v); return v; }
static inline vec load_floats(const float *p) { return (vec)EACH_LANE(NEXT); }
static inline void store(double *p, vec v) { memcpy(p, &v, sizeof v); }
static inline vec pick(const double *p, const ptrdiff_t *picks) { return (vec)EACH_LANE(PICKED); }
static inline vec pick_floats(const float *p, const ptrdiff_t *picks) { return (vec)EACH_LANE(PICKED); }

/* For the end of an array: touch no more than `count` numbers. */
#if LANES == 8
static inline vec load_some(const double *p, ptrdiff_t count) {
    return count >= LANES ? load(p) : (vec)_mm512_maskz_loadu_pd((1 << count) - 1, p);
}
static inline void store_some(double *p, vec v, ptrdiff_t count) {
    if (count >= LANES) store(p, v);
    else _mm512_mask_storeu_pd(p, (1 << count) - 1, v);
}
#else
static inline vec load_some(const double *p, ptrdiff_t count) {
    return count >= LANES ? load(p) : (vec)EACH_LANE(NEXT_OR_ZERO);
}
static inline void store_some(double *p, vec v, ptrdiff_t count) {
    if (count >= LANES) store(p, v);
    else for (int lane = 0; lane < count; lane++) p[lane] = v[lane];
}
#endif

static inline double total(vec v) {
#if LANES == 8
    return _mm512_reduce_add_pd(v);
#elif LANES == 4
    return (v[0] + v[2]) + (v[1] + v[3]);
#else
    return v[0] + v[1];
#endif
}

/* The same bits taken as twice as many floats. */
typedef float vec_floats __attribute__((vector_size(8 * LANES)));

static inline vec load_bits(const void *p) { vec v; memcpy(&v, p, sizeof v); return v; }
static inline void store_bits(void *p, vec v) { memcpy(p, &v, sizeof v); }
static inline vec splat_floats(float x) { return (vec)(x - (vec_floats){0}); }
static inline vec add_floats(vec a, vec b) { return (vec)((vec_floats)a + (vec_floats)b); }
static inline vec multiply_add_floats(vec a, vec b, vec c) {
    return (vec)((vec_floats)a * (vec_floats)b + (vec_floats)c);
}
static inline double total_floats(vec v) {
    float sum = 0;
    for (int lane = 0; lane < LANES; lane++) sum += ((vec_floats)v)[lane] + ((vec_floats)v)[lane + LANES];
    return sum;
}

/* In each lane, a < b ? yes : no. */
static inline vec if_less(vec a, vec b, vec yes, vec no) {
#if LANES == 8
    return _mm512_mask_blend_pd(_mm512_cmp_pd_mask(a, b, _CMP_LT_OQ), no, yes);
#else
    vec_bits mask = (vec_bits)(a < b);
    return (vec)((mask & (vec_bits)yes) | (~mask & (vec_bits)no));
#endif
}
static inline vec magnitude(vec v) { return (vec)((vec_bits)v << 1 >> 1); }

/* Adding this rounds to a whole number and leaves it in the lowest bits. */
#define ROUNDER 0x1.8p52

static inline vec round_to_whole(vec v) { return (v + ROUNDER) - ROUNDER; }
static inline vec two_to_the(vec whole) { return (vec)((vec_bits)(whole + (ROUNDER + 1023)) << 52); }
static inline vec binary_exponent(vec positive) {
    return (vec)((vec_bits)positive >> 52 | (vec_bits)splat(ROUNDER)) - (ROUNDER + 1023);
}

#define prefetch(p) __builtin_prefetch(p, 0, 2)

#endif
