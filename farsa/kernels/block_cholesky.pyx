"""Cholesky's factorisation on several threads. BLAS runs on one, and gets the same blocks however
many there are, so the result has the same bits.
"""

from cython.parallel cimport prange
from scipy.linalg.cython_blas cimport dgemm, dsyrk, dtrsm
from scipy.linalg.cython_lapack cimport dpotrf


cdef int factorise_by_blocks(double* matrix, int size, int threads) noexcept nogil:
    """As LAPACK's dpotrf on the lower triangle, by columns: 0 if the matrix is definite."""
    cdef int width = size if size < 2 * BLOCK else BLOCK, failed = 0, first = 0, rest, block
    cdef double* corner
    while first < size and not failed:
        width = min(width, size - first)
        corner, rest = matrix + <Py_ssize_t>first * (size + 1), size - first - width
        dpotrf("L", &width, corner, &size, &failed)
        if rest and not failed:
            for block in prange(0, rest, BLOCK, num_threads=threads, schedule="dynamic"):
                divide_rows(corner, size, width, block, min(<int>BLOCK, rest - block))
            for block in prange(0, rest, BLOCK, num_threads=threads, schedule="dynamic"):
                update_columns(corner, size, width, block, rest - block)
        first += width
    return failed


cdef void divide_rows(double* corner, int pitch, int width, int top, int count) noexcept nogil:
    """Some rows below the factorised corner become the factor's."""
    cdef double one = 1
    dtrsm("R", "L", "T", "N", &count, &width, &one, corner, &pitch, corner + width + top, &pitch)


cdef void update_columns(double* corner, int pitch, int width, int left, int height) noexcept nogil:
    """Take the products of those rows from a block of the columns to their right."""
    cdef int count = min(<int>BLOCK, height), below = height - count
    cdef double* rows = corner + width + left
    cdef double* target = corner + <Py_ssize_t>(width + left) * (pitch + 1)
    cdef double one = 1, minus_one = -1
    dsyrk("L", "N", &count, &width, &minus_one, rows, &pitch, &one, target, &pitch)
    if below:
        dgemm("N", "T", &below, &count, &width, &minus_one, rows + count, &pitch, rows, &pitch,
              &one, target + count, &pitch)
