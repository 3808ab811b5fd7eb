"""The Gram matrix of few columns, on which BLAS is slow: by dense tiles that stay in the cache."""

from cython cimport final
from libc.math cimport sqrt

from farsa.kernels.blocks cimport DEPTH, PITCH
from farsa.kernels.rows cimport Rows
from farsa.kernels.simd cimport LANES, load, splat, total, vec


cdef enum:
    SIDE = 3 + LANES // 8  # of a square of sums that fits in the registers


@final
cdef class Narrow(Rows):
    """A matrix as `gram.by_rows` takes it. A target adds two columns: 1, and target - anchor."""

    cdef Rows inner
    cdef const double[::1] target
    cdef double anchor

    def __init__(self, Rows inner, target=None, double anchor=0):
        self.inner, self.target, self.anchor = inner, target, anchor
        self.height, self.width = inner.height, inner.width + 2 * (target is not None)

    cdef void add_gram(self, Py_ssize_t first, Py_ssize_t count, const double* weights,
                       double* out, double* scratch) noexcept nogil:
        cdef Py_ssize_t[DEPTH] rows
        cdef double[DEPTH] roots
        cdef Py_ssize_t kept = list_weighted(first, count, weights, rows, roots), top, left
        if not kept:
            return
        self.inner.copy_columns(rows, roots, kept, scratch)
        if self.target is not None:
            self.write_border(rows, roots, kept, scratch + self.inner.width * PITCH)
        # Memory delivers the next tile while this one is multiplied, a part for each square.
        cdef Py_ssize_t bands = (self.width + SIDE - 1) // SIDE, ahead = first + count
        cdef Py_ssize_t part = 1 + 2 * count // (bands * (bands + 1)) if 2 * kept > count else 0
        for top from 0 <= top < self.width by SIDE:
            for left from 0 <= left <= top by SIDE:
                self.inner.expect_rows(ahead, min(ahead + part, self.height))
                ahead += part
                add_square(scratch, kept, top, left, self.width, out)

    cdef void write_border(self, const Py_ssize_t* rows, const double* roots, Py_ssize_t count,
                           double* out) noexcept nogil:
        cdef const double* target = &self.target[0]
        cdef double anchor = self.anchor
        cdef Py_ssize_t i
        for i in range(count):
            out[i], out[PITCH + i] = roots[i], roots[i] * (target[rows[i]] - anchor)


cdef Py_ssize_t list_weighted(Py_ssize_t first, Py_ssize_t count, const double* weights,
                              Py_ssize_t* rows, double* roots) noexcept nogil:
    """The rows with any weight and its root, padded with roots of 0 to a multiple of 8."""
    cdef Py_ssize_t kept = 0, i
    for i in range(count):
        rows[i], roots[i] = first + i, weights[i]
        kept += weights[i] != 0
    if kept < count:
        kept = 0
        for i in range(count):
            rows[kept], roots[kept] = first + i, weights[i]
            kept += weights[i] != 0
    while kept % 8:
        rows[kept], roots[kept] = rows[0], 0
        kept += 1
    for i in range(kept):
        roots[i] = sqrt(roots[i])
    return kept


cdef inline void add_square(const double* columns, Py_ssize_t length, Py_ssize_t top,
                            Py_ssize_t left, Py_ssize_t width, double* out) noexcept nogil:
    cdef const double* down[SIDE]
    cdef const double* across[SIDE]
    cdef vec[SIDE][SIDE] sums
    cdef Py_ssize_t a, b, i
    for a in range(SIDE):
        down[a] = columns + min(top + a, width - 1) * PITCH
        across[a] = columns + min(left + a, width - 1) * PITCH
        for b in range(SIDE):
            sums[a][b] = splat(0)
    for i from 0 <= i < length by LANES:
        for a in range(SIDE):
            for b in range(SIDE):
                sums[a][b] = sums[a][b] + load(down[a] + i) * load(across[b] + i)
    for a in range(SIDE):
        for b in range(SIDE):
            if left + b <= top + a < width:
                out[(top + a) * width + left + b] += total(sums[a][b])
