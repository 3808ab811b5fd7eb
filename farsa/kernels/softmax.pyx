"""The multinomial loss's products with X, for all classes in one read of it.

A table has a row for each feature or each row of X, and a column for each class, padded with
zeros to a multiple of PADDING. `scores` are the other way round: classes by rows of X.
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


cdef enum Task:
    TIMES, TRANSPOSED, SQUARES, HESSIAN


cdef struct Job:
    Task task
    Py_ssize_t classes, height
    const double* table
    double* scores
    const double* probabilities
    const double* weights


def times(Rows rows, const double[:, ::1] table, Py_ssize_t classes):
    """The scores of X table."""
    cdef double[:, ::1] scores = np.empty((classes, rows.height))
    run(rows, Job(TIMES, classes, rows.height, &table[0, 0], &scores[0, 0], NULL, NULL))
    return scores.base


def transposed_times(Rows rows, const double[:, ::1] scores, bint squared):
    """The table X' scores', or with the squares of X's entries."""
    return run(rows, Job(SQUARES if squared else TRANSPOSED, scores.shape[0], rows.height, NULL,
                         <double*>&scores[0, 0], NULL, NULL))


def hessian_product(Rows rows, const double[:, ::1] table, const double[:, ::1] probabilities,
                    const double[::1] weights):
    """X'U, where row i of U is weights[i] (diag(p) - p p') times row i of X table."""
    return run(rows, Job(HESSIAN, table.shape[1], rows.height, &table[0, 0], NULL,
                         &probabilities[0, 0], &weights[0]))


cdef object run(Rows rows, Job job):
    """Blocks of rows sum tables of their own, which are added in order."""
    cdef Py_ssize_t pitch = (job.classes + PADDING - 1) // PADDING * PADDING, block, i
    cdef Py_ssize_t width = 1 if job.task == TIMES else rows.width
    cdef Py_ssize_t blocks = count_blocks(rows.work * pitch / 4, 8. * width * pitch)
    cdef int threads = team(blocks)
    sums = aligned_empty((blocks, width, pitch), np.float64)
    cdef double[:, :, ::1] partial = sums
    cdef int32_t[:, ::1] columns = np.empty((threads, rows.width + 32), np.int32)
    cdef double[:, ::1] scratch = np.empty((threads, pitch + rows.width + 16))
    cdef Row row
    for block in prange(blocks, nogil=True, num_threads=threads, schedule="dynamic"):
        row = Row(0, pitch, &columns[threadid(), 0], &scratch[threadid(), pitch],
                  &scratch[threadid(), 0])
        memset(&partial[block, 0, 0], 0, width * pitch * sizeof(double))
        for i in range(block_start(block, blocks, rows.height),
                       block_start(block + 1, blocks, rows.height)):
            if job.task != HESSIAN or job.weights[i] != 0:
                add_row(rows, i, row, job, &partial[block, 0, 0])
    for i in prange(width, nogil=True, num_threads=threads, schedule="static"):
        for block in range(1, blocks):
            add_multiple(&partial[0, i, 0], 1, &partial[block, i, 0], pitch)
    return sums[0]


cdef void add_row(Rows rows, Py_ssize_t i, Row row, Job job, double* out) noexcept nogil:
    cdef Py_ssize_t k
    row.count = rows.entries(i, row.columns, row.values)
    for k in range(row.count if job.task == SQUARES else 0):
        row.values[k] *= row.values[k]
    if job.table:
        by_strips(row, <double*>job.table, False)
    if job.task == TIMES:
        for k in range(job.classes):
            job.scores[k * job.height + i] = row.scores[k]
        return
    if job.task == HESSIAN:
        weigh(row, job.probabilities + i * row.pitch, job.weights[i])
    else:
        for k in range(row.pitch):
            row.scores[k] = job.scores[k * job.height + i] if k < job.classes else 0
    by_strips(row, out, True)


cdef inline void weigh(Row row, const double* probabilities, double weight) noexcept nogil:
    cdef vec mean = splat(0)
    cdef Py_ssize_t k
    for k from 0 <= k < row.pitch by LANES:
        mean = mean + load(probabilities + k) * load(row.scores + k)
    mean = splat(total(mean))
    for k from 0 <= k < row.pitch by LANES:
        store(row.scores + k, weight * load(probabilities + k) * (load(row.scores + k) - mean))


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
