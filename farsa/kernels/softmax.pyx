"""The multinomial Hessian's product for all classes in one read of X.

A table has a row for each feature or each row of X, and a column for each class, padded with
zeros to a multiple of PADDING.
"""

from cython.parallel cimport prange, threadid
from libc.stdint cimport int32_t
from libc.string cimport memset

import numpy as np

from farsa.kernels.blocks cimport aligned_empty, block_start, count_blocks, team
from farsa.kernels.rows cimport Rows
from farsa.kernels.simd cimport LANES, add_multiple, load, splat, store, total, vec

PADDING = 4


cdef struct Row:
    Py_ssize_t count, pitch  # its entries, and the columns of a table
    int32_t* columns
    double* values
    double* scores


def hessian_product(Rows rows, table, const double[:, ::1] probabilities,
                    const double[::1] weights):
    """X'U, where row i of U is weights[i] (diag(p) - p p') times row i of X table."""
    cdef Py_ssize_t pitch = probabilities.shape[1], size = rows.width * pitch, block, i
    cdef Py_ssize_t blocks = count_blocks(rows.work * pitch / 4, 8. * size)
    cdef int threads = team(blocks)
    sums = aligned_empty((blocks + 1, rows.width, pitch), np.float64)
    sums[blocks] = table
    cdef double[:, :, ::1] partial = sums
    cdef const double* factors = &partial[blocks, 0, 0]
    cdef int32_t[:, ::1] columns = np.empty((threads, rows.width + 32), np.int32)
    cdef double[:, ::1] scratch = np.empty((threads, pitch + rows.width + 16))
    cdef Row row
    for block in prange(blocks, nogil=True, num_threads=threads, schedule="dynamic"):
        row = Row(0, pitch, &columns[threadid(), 0], &scratch[threadid(), pitch],
                  &scratch[threadid(), 0])
        memset(&partial[block, 0, 0], 0, size * sizeof(double))
        for i in range(block_start(block, blocks, rows.height),
                       block_start(block + 1, blocks, rows.height)):
            if weights[i] != 0:
                add_row(rows, i, row, factors, &probabilities[i, 0], weights[i],
                        &partial[block, 0, 0])
    for i in prange(rows.width, nogil=True, num_threads=threads, schedule="static"):
        for block in range(1, blocks):
            add_multiple(&partial[0, i, 0], 1, &partial[block, i, 0], pitch)
    return sums[0]


cdef void add_row(Rows rows, Py_ssize_t i, Row row, const double* table,
                  const double* probabilities, double weight, double* out) noexcept nogil:
    cdef vec mean = splat(0)
    cdef Py_ssize_t k
    row.count = rows.entries(i, row.columns, row.values)
    by_strips(row, <double*>table, False)
    for k from 0 <= k < row.pitch by LANES:
        mean = mean + load(probabilities + k) * load(row.scores + k)
    mean = splat(total(mean))
    for k from 0 <= k < row.pitch by LANES:
        store(row.scores + k, weight * load(probabilities + k) * (load(row.scores + k) - mean))
    by_strips(row, out, True)


cdef inline void by_strips(Row row, double* table, bint transposed) noexcept nogil:
    """A literal number of vectors lets the compiler keep a strip in registers."""
    cdef Py_ssize_t first = 0, left
    while first < row.pitch:
        left = (row.pitch - first) // LANES
        if left == 1:
            first += strip(row, table, first, transposed, 1)
        elif left == 2:
            first += strip(row, table, first, transposed, 2)
        elif left == 3 or left == 6:
            first += strip(row, table, first, transposed, 3)
        elif left == 5:
            first += strip(row, table, first, transposed, 5)
        else:
            first += strip(row, table, first, transposed, 4)


cdef inline Py_ssize_t strip(Row row, double* table, Py_ssize_t first, bint transposed,
                             int vectors) noexcept nogil:
    """scores = row times table, or table += row' scores, on some classes. Returns how many."""
    cdef vec[5] scores
    cdef double* line
    cdef double value
    cdef Py_ssize_t j, k
    for k in range(vectors):
        scores[k] = load(row.scores + first + k * LANES) if transposed else splat(0)
    for j in range(row.count):
        line, value = table + row.columns[j] * row.pitch + first, row.values[j]
        for k in range(vectors):
            if transposed:
                store(line + k * LANES, load(line + k * LANES) + value * scores[k])
            else:
                scores[k] = scores[k] + value * load(line + k * LANES)
    for k in range(vectors):
        store(row.scores + first + k * LANES, scores[k])
    return vectors * LANES
