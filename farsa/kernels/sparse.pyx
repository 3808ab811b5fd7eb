"""Compressed sparse rows with 32- or 64-bit indices and float64, float32 or all-one values."""

from cython.parallel cimport prange
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memset

import numpy as np

from farsa.kernels.blocks cimport MOST_BLOCKS, PITCH, TILE, block_start, team
from farsa.kernels.rows cimport Rows
from farsa.kernels.sparse_entries cimport (NOT_ONE, OUTSIDE, UNSORTED, deal, inspect, mark, select,
                                           spread)
from farsa.kernels.sparse_jobs cimport (ADD_GRAM, ADD_TRANSPOSED, COPY_COLUMNS, DEAL, ENTRIES,
                                        INSPECT, MARK, SELECT, SPREAD_COLUMNS, SPREAD_ROWS, TALLY,
                                        TIMES, Job, Selection, Task, entry, index, value_at)


cdef const void* address(array) except? NULL:
    cdef const signed char[::1] raw = array.view(np.int8)
    return &raw[0] if raw.shape[0] else NULL


cdef class SparseRows(Rows):
    """`values` is None for a matrix of ones. Call `inspect` before trusting foreign indices."""

    cdef readonly object starts, indices, values
    cdef const int64_t* start_data
    cdef const void* index_data
    cdef const void* value_data
    cdef int index_size, value_size

    def __init__(self, starts, indices, values, width):
        self.starts, self.indices, self.values = starts, indices, values
        self.start_data, self.index_data = <const int64_t*>address(starts), address(indices)
        self.index_size = indices.itemsize
        if values is not None:
            self.value_data, self.value_size = address(values), values.itemsize
        self.height, self.width = len(starts) - 1, width
        self.work = self.start_data[self.height] + 8. * self.height
        self.tile = min(max(<Py_ssize_t>(8192 * self.height / self.work), 8), <Py_ssize_t>TILE)
        self.least_rows = 8

    def __reduce__(self):
        return SparseRows, (self.starts, self.indices, self.values, self.width)

    cdef void times(self, Py_ssize_t first, Py_ssize_t count, const double* v, double* z,
                    bint squared) noexcept nogil:
        run(self, Job(TIMES, first, count, v, z, squared), NULL)

    cdef void add_transposed(self, Py_ssize_t first, Py_ssize_t count, const double* u,
                             double* out, bint squared) noexcept nogil:
        run(self, Job(ADD_TRANSPOSED, first, count, u, out, squared), NULL)

    cdef void add_gram(self, Py_ssize_t first, Py_ssize_t count, const double* weights,
                       double* out, double* _scratch) noexcept nogil:
        run(self, Job(ADD_GRAM, first, count, weights, out, False), NULL)

    cdef void copy_columns(self, const Py_ssize_t* rows, const double* factors, Py_ssize_t count,
                           double* out) noexcept nogil:
        cdef Selection selection
        selection.rows = rows
        memset(out, 0, self.width * PITCH * sizeof(double))
        run(self, Job(COPY_COLUMNS, 0, count, factors, out, False), &selection)

    cdef Py_ssize_t entries(self, Py_ssize_t row, int32_t* columns, double* values) noexcept nogil:
        cdef Selection selection
        selection.indices = columns
        return run(self, Job(ENTRIES, row, 1, NULL, values, False), &selection)

    def inspect(self):
        """Whether the indices are within the width, rise in each row, and all values are 1."""
        cdef Py_ssize_t[MOST_BLOCKS] faults
        cdef Py_ssize_t block, found = 0
        for block in range(run_blocks(self, INSPECT, NULL, NULL, faults)):
            found |= faults[block]
        return not found & OUTSIDE, not found & UNSORTED, not found & NOT_ONE

    def mark(self, const int32_t[::1] places):
        """The entries in the columns j with places[j] >= 0: their number in each block of rows,
        and marks for `select`.
        """
        cdef uint64_t[::1] marks = np.empty(self.start_data[self.height] // 64 + MOST_BLOCKS + 1,
                                            np.uint64)
        cdef Selection[MOST_BLOCKS] selections
        cdef Py_ssize_t[::1] counts = np.empty(self.blocks(0), np.intp)
        cdef Py_ssize_t block
        for block in range(counts.shape[0]):
            selections[block].places = &places[0]
            selections[block].marks = &marks[first_mark(self, block)]
        run_blocks(self, MARK, NULL, selections, &counts[0])
        return counts.base, marks.base

    def select(self, const int32_t[::1] places, Py_ssize_t width, Py_ssize_t[::1] counts,
               uint64_t[::1] marks):
        """The matrix of the marked columns, moved to their places."""
        cdef Py_ssize_t block, size = counts.base.sum()
        starts, indices = np.zeros(self.height + 1, np.int64), np.empty(size, np.int32)
        values = None if self.values is None else np.empty(size, self.values.dtype)
        cdef Selection[MOST_BLOCKS] selections
        cdef Selection selection
        selection.places, selection.stop = &places[0], 0
        selection.starts, selection.indices = <int64_t*>address(starts), <int32_t*>address(indices)
        selection.values = NULL if values is None else <void*>address(values)
        for block in range(counts.shape[0]):
            selection.start, selection.stop = selection.stop, selection.stop + counts[block]
            selection.marks = &marks[first_mark(self, block)]
            selections[block] = selection
        run_blocks(self, SELECT, NULL, selections, &counts[0])
        return SparseRows(starts, indices, values, width)

    def transpose(self, const Py_ssize_t[::1] chosen):
        """The transpose of the chosen rows."""
        starts = np.zeros(self.width + 2, np.int64)
        cdef Selection selection
        selection.starts = <int64_t*>address(starts) + 2
        cdef Py_ssize_t i
        with nogil:
            for i in range(chosen.shape[0]):
                run(self, Job(TALLY, chosen[i], 1, NULL, NULL, False), &selection)
        np.cumsum(starts, out=starts)
        indices = np.empty(starts[self.width + 1], np.int32)
        values = None if self.values is None else np.empty(len(indices), self.values.dtype)
        selection.starts -= 1  # each start moves to the next as its row fills
        selection.indices = <int32_t*>address(indices)
        selection.values = NULL if values is None else <void*>address(values)
        with nogil:
            for i in range(chosen.shape[0]):
                selection.start = i
                run(self, Job(DEAL, chosen[i], 1, NULL, NULL, False), &selection)
        return SparseRows(starts[:self.width + 1], indices, values, chosen.shape[0])

    def spread(self, const int32_t[::1] places, Py_ssize_t width, order):
        """The same selection as a dense array in "C" or "F" order. The places must rise."""
        result = np.empty((self.height, width), order=order)
        cdef Selection[MOST_BLOCKS] selections
        cdef Py_ssize_t[MOST_BLOCKS] unused
        cdef Py_ssize_t block
        for block in range(MOST_BLOCKS):
            selections[block].places, selections[block].stop = &places[0], width
        run_blocks(self, SPREAD_ROWS if order == "C" else SPREAD_COLUMNS,
                   <double*>address(result.ravel("K")), selections, unused)
        return result


cdef Py_ssize_t first_mark(SparseRows matrix, Py_ssize_t block) noexcept:
    """Each block's marks begin a word of their own."""
    return matrix.start_data[block_start(block, matrix.blocks(0), matrix.height)] // 64 + block


cdef Py_ssize_t run_blocks(SparseRows matrix, Task task, double* out, Selection* selections,
                           Py_ssize_t* results) except -1:
    """Run a task on every block of rows, and return the number of blocks."""
    cdef Py_ssize_t blocks = matrix.blocks(0), block, first, stop
    cdef int threads = team(blocks)
    for block in prange(blocks, nogil=True, num_threads=threads, schedule="dynamic"):
        first = block_start(block, blocks, matrix.height)
        stop = block_start(block + 1, blocks, matrix.height)
        results[block] = run(matrix, Job(task, first, stop - first, NULL, out, False),
                             selections + block if selections else NULL)
    return blocks


# These three give each task its own compiled loop for every type of index and value.

cdef Py_ssize_t run(SparseRows matrix, Job job, Selection* selection) noexcept nogil:
    if matrix.index_size == 4:
        return run_on_indices(matrix, job, selection, <const int32_t*>matrix.index_data)
    return run_on_indices(matrix, job, selection, <const int64_t*>matrix.index_data)


cdef Py_ssize_t run_on_indices(SparseRows matrix, Job job, Selection* selection,
                               const index* indices) noexcept nogil:
    if matrix.value_size == 8:
        return run_on_values(matrix, job, selection, indices, <const double*>matrix.value_data)
    if matrix.value_size == 4:
        return run_on_values(matrix, job, selection, indices, <const float*>matrix.value_data)
    return run_on_values(matrix, job, selection, indices, <const char*>NULL)


cdef Py_ssize_t run_on_values(SparseRows matrix, Job job, Selection* selection,
                              const index* indices, const entry* values) noexcept nogil:
    cdef const int64_t* starts = matrix.start_data + job.first
    if job.task == TIMES:
        times(job, starts, indices, values)
    elif job.task == ADD_TRANSPOSED:
        add_transposed(job, starts, indices, values)
    elif job.task == ADD_GRAM:
        add_gram(job, starts, indices, values, matrix.width)
    elif job.task == COPY_COLUMNS:
        copy_columns(job, starts, indices, values, selection.rows)
    elif job.task == ENTRIES:
        return copy_row(starts, indices, values, selection.indices, job.out)
    elif job.task == INSPECT:
        return inspect(job, starts, indices, values, matrix.width)
    elif job.task == MARK:
        return mark(starts[0], starts[job.count], indices, selection[0])
    elif job.task == SELECT:
        select(job, starts, indices, values, selection[0])
    elif job.task == TALLY or job.task == DEAL:
        deal(job, starts, indices, values, selection[0])
    else:
        spread(job, starts, indices, values, matrix.height, selection.stop == matrix.width,
               selection[0])
    return 0


cdef void times(Job job, const int64_t* starts, const index* indices,
                const entry* values) noexcept nogil:
    cdef Py_ssize_t i, k, stop
    cdef double even, odd
    for i in range(job.count):
        k, stop, even, odd = starts[i], starts[i + 1], 0, 0
        while k + 1 < stop:
            even += value_at(values, k, job.squared) * job.v[indices[k]]
            odd += value_at(values, k + 1, job.squared) * job.v[indices[k + 1]]
            k += 2
        if k < stop:
            even += value_at(values, k, job.squared) * job.v[indices[k]]
        job.out[i] = even + odd


cdef void add_transposed(Job job, const int64_t* starts, const index* indices,
                         const entry* values) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef double factor
    for i in range(job.count):
        factor = job.v[i]
        for k in range(starts[i], starts[i + 1]):
            job.out[indices[k]] += factor * value_at(values, k, job.squared)


cdef void add_gram(Job job, const int64_t* starts, const index* indices, const entry* values,
                   Py_ssize_t width) noexcept nogil:
    """Each row's outer product, two lines of it at a time. Indices rise, so it is a triangle."""
    cdef Py_ssize_t i, a, b, start, column
    cdef double upper_factor, lower_factor, value
    cdef double* upper
    cdef double* lower
    for i in range(job.count):
        if job.v[i] == 0:
            continue
        start = starts[i]
        for a in range(starts[i + 1] - 1, start, -2):
            lower = job.out + indices[a] * width
            lower_factor = job.v[i] * value_at(values, a, False)
            upper = job.out + indices[a - 1] * width
            upper_factor = job.v[i] * value_at(values, a - 1, False)
            for b in range(start, a):
                column, value = indices[b], value_at(values, b, False)
                upper[column] += upper_factor * value
                lower[column] += lower_factor * value
            lower[indices[a]] += lower_factor * value_at(values, a, False)
        if (starts[i + 1] - start) % 2:
            job.out[indices[start] * (width + 1)] += job.v[i] * value_at(values, start, True)


cdef void copy_columns(Job job, const int64_t* starts, const index* indices, const entry* values,
                       const Py_ssize_t* rows) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef double factor
    for i in range(job.count):
        factor = job.v[i]
        for k in range(starts[rows[i]], starts[rows[i] + 1]):
            job.out[<Py_ssize_t>indices[k] * PITCH + i] = factor * value_at(values, k, False)


cdef Py_ssize_t copy_row(const int64_t* starts, const index* indices, const entry* values,
                         int32_t* columns, double* out) noexcept nogil:
    cdef Py_ssize_t k, start = starts[0], count = starts[1] - start
    for k in range(count):
        columns[k], out[k] = <int32_t>indices[start + k], value_at(values, start + k, False)
    return count
