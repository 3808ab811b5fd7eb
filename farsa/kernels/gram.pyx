"""The weighted Gram matrix X' diag(weights) X. Rows of weight 0 cost nothing."""

from cpython.exc cimport PyErr_CheckSignals
from cython cimport floating
from cython.parallel cimport prange
from libc.stdint cimport uint64_t
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dgemm, dsyrk, sgemm, ssyrk

import numpy as np

from farsa.kernels.blocks cimport DEPTH, PITCH, block_start, count_blocks, team
from farsa.kernels.dense cimport DenseRows, Tile, copy_tile
from farsa.kernels.rows cimport Rows
from farsa.kernels.simd cimport add_multiple


cdef enum:
    PANEL = 192  # about this many columns


def by_rows(Rows rows, const double[::1] weights, double work):
    """Each block of rows sums a matrix of its own: for sparse X, or dense X with few columns."""
    cdef Py_ssize_t width = rows.width, size = width * width, wave, slot, first, stop
    cdef Py_ssize_t blocks = count_blocks(work, 4. * size)
    cdef int threads = team(blocks), busy
    result = np.zeros((width, width))
    cdef double[:, ::1] gram = result
    cdef double[:, ::1] partial = np.empty((threads, size + 8))
    cdef double[:, ::1] scratch = np.empty((threads, PITCH * width + 8))
    cdef Py_ssize_t aligned = -(<size_t>&scratch[0, 0] // 8) % 8
    for wave from 0 <= wave < blocks by threads:
        busy = min(threads, blocks - wave)
        for slot in prange(busy, nogil=True, num_threads=busy):
            first = block_start(wave + slot, blocks, rows.height)
            stop = block_start(wave + slot + 1, blocks, rows.height)
            memset(&partial[slot, 0], 0, size * sizeof(double))
            while first < stop:
                rows.add_gram(first, min(<Py_ssize_t>DEPTH, stop - first), &weights[first],
                              &partial[slot, 0], &scratch[slot, aligned])
                first = first + DEPTH
        for slot in range(busy):
            for first in range(width):
                add_multiple(&gram[first, 0], 1, &partial[slot, first * width], first + 1)
        PyErr_CheckSignals()
    mirror(gram)
    return result


def by_panels(DenseRows matrix, weights, scales=None):
    """Threads share the result, a square each: for dense X with many columns.

    Given `scales`, about the diagonal of the result, it multiplies in single precision.
    """
    cdef Py_ssize_t width = matrix.width, i, j
    kept = np.flatnonzero(weights)
    roots = np.sqrt(weights[kept])
    if scales is None:
        result = np.zeros((width, width))
        add_panels[double](matrix, kept, roots, np.ones(width), np.empty(DEPTH * width), result)
        mirror(result)
        return result
    # Columns of norm 1 keep single precision within its range.
    cdef double[::1] norms = np.sqrt(scales)
    cdef float[:, ::1] single = np.zeros((width, width), np.float32)
    add_panels[float](matrix, kept, roots, np.reciprocal(norms),
                      np.empty(DEPTH * width, np.float32), single)
    result = np.empty((width, width))
    cdef double[:, ::1] gram = result
    cdef int threads = team(count_blocks(width * width / 2, 0))
    for i in prange(width, nogil=True, num_threads=threads, schedule="static", chunksize=8):
        for j in range(i + 1):
            gram[i, j] = single[i, j] * norms[i] * norms[j]
        gram[i, i] *= 1 + 3e-6  # outweighs the rounding, which could leave it indefinite
    mirror(gram)
    return result


cdef int add_panels(DenseRows matrix, const Py_ssize_t[::1] rows, const double[::1] roots,
                    const double[::1] column_factors, floating[::1] copies,
                    floating[:, ::1] gram) except -1:
    cdef Py_ssize_t width = matrix.width, panels = max(2, (width + PANEL // 2) // PANEL)
    cdef Py_ssize_t first, panel, square, left, right, strips, task, top
    cdef int threads = team(min(panels * (panels + 1) // 2, count_blocks(width * width, 0) * 4))
    cdef Tile tile
    tile.column_factors = &column_factors[0]
    for first from 0 <= first < rows.shape[0] by DEPTH:
        tile.count = min(<Py_ssize_t>DEPTH, rows.shape[0] - first)
        tile.rows, tile.row_factors = &rows[first], &roots[first]
        strips = 1 if matrix.by_columns else 4
        for task in prange(panels * strips, nogil=True, num_threads=threads, schedule="dynamic"):
            left = block_start(task % panels, panels, width)
            right = block_start(task % panels + 1, panels, width)
            top = block_start(task // panels, strips, tile.count)
            copy_tile(matrix, strip(tile, top, block_start(task // panels + 1, strips, tile.count)),
                      left, right, &copies[left * DEPTH + top * (right - left)])
        # By diagonals from the corner inwards, so that the cheap triangles come last.
        for square in prange(panels * panels, nogil=True, num_threads=threads, schedule="dynamic"):
            left, panel = square % panels, square % panels + panels - 1 - square // panels
            if panel < panels:
                add_square(&copies[0], tile.count, matrix.by_columns, left, panel, panels,
                           &gram[0, 0], width)
        PyErr_CheckSignals()
    return 0


cdef inline Tile strip(Tile tile, Py_ssize_t top, Py_ssize_t bottom) noexcept nogil:
    return Tile(bottom - top, tile.rows + top, tile.row_factors + top, tile.column_factors)


cdef void add_square(floating* copies, int depth, bint by_columns, Py_ssize_t a, Py_ssize_t b,
                     Py_ssize_t panels, floating* gram, int width) noexcept nogil:
    """Add the product of panels a <= b to the lower triangle, which is BLAS's upper one."""
    cdef Py_ssize_t a_start = block_start(a, panels, width), b_start = block_start(b, panels, width)
    cdef int m = block_start(a + 1, panels, width) - a_start
    cdef int n = block_start(b + 1, panels, width) - b_start
    cdef int a_step = depth if by_columns else m, b_step = depth if by_columns else n
    cdef char a_form = b"T" if by_columns else b"N", b_form = b"N" if by_columns else b"T"
    cdef floating one = 1
    cdef floating* left = copies + a_start * DEPTH
    cdef floating* right = copies + b_start * DEPTH
    cdef floating* out = gram + b_start * width + a_start
    if floating is float:
        syrk, gemm = ssyrk, sgemm
    else:
        syrk, gemm = dsyrk, dgemm
    if a == b:
        syrk("U", &a_form, &m, &depth, &one, left, &a_step, &one, out, &width)
    else:
        gemm(&a_form, &b_form, &m, &n, &depth, &one, left, &a_step, right, &b_step, &one,
             out, &width)


cdef int mirror(double[:, ::1] gram) except -1:
    """Copy the lower triangle to the upper."""
    cdef Py_ssize_t width = gram.shape[0], band, i, j
    cdef int threads = team(count_blocks(width * width / 2, 0))
    for band in prange(0, width, 8, nogil=True, num_threads=threads, schedule="dynamic"):
        for j in range(band + 1, width):
            for i in range(band, min(band + 8, j)):
                gram[i, j] = gram[j, i]
    return 0


def thin(const double[::1] weights, double size, const double[::1] probe):
    """Weights with the same expectation and many zeros. A row's chance is its share of the weights
    times `size`, or times the square of its entry in `probe`, if given and more.

    The draw is a hash of the row's number, so it is the same every time.
    """
    result = np.empty(weights.shape[0])
    cdef double[::1] thinned = result
    cdef Py_ssize_t i
    cdef uint64_t bits
    cdef double least, total = np.sum(weights), usual = total / size
    cdef int threads = team(count_blocks(weights.shape[0], 0))
    for i in prange(weights.shape[0], nogil=True, num_threads=threads, schedule="static"):
        bits = <uint64_t>(i + 1) * 0x9E3779B97F4A7C15ULL
        bits = (bits ^ (bits >> 32)) * 0xD6E8FEB86659FD93ULL
        least = usual
        if probe is not None and probe[i] * probe[i] > size:
            least = total / (probe[i] * probe[i])
        thinned[i] = max(weights[i], least) * (weights[i] * 2147483648. > least * <int>(bits >> 33))
    return result
