# The loops that check compressed sparse rows, or copy their entries into another layout.

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memset

from farsa.kernels.sparse_jobs cimport DEAL, SPREAD_ROWS, Job, Selection, entry, index, value_at


cdef extern from * nogil:
    int count_bits "__builtin_popcountll"(uint64_t word)
    int lowest_bit "__builtin_ctzll"(uint64_t word)


cdef enum Fault:
    OUTSIDE = 1
    UNSORTED = 2
    NOT_ONE = 4


cdef inline Py_ssize_t inspect(Job job, const int64_t* starts, const index* indices,
                               const entry* values, Py_ssize_t width) noexcept nogil:
    cdef Py_ssize_t i, k, start = starts[0], stop = starts[job.count], falls = 0
    if start == stop:
        return 0
    cdef index least = indices[start], most = least
    for k in range(start + 1, stop):
        least, most = min(least, indices[k]), max(most, indices[k])
        falls += indices[k] <= indices[k - 1]
    for i in range(1, job.count):  # an index may fall where a row begins
        if starts[i - 1] < starts[i] < stop:
            falls -= indices[starts[i]] <= indices[starts[i] - 1]
    cdef Py_ssize_t faults = OUTSIDE * (least < 0 or most >= width) + UNSORTED * (falls > 0)
    cdef bint other = False
    for start in range(start, stop, 1024):
        for k in range(start, min(start + 1024, stop)):
            other |= value_at(values, k, False) != 1
        if other:
            return faults + NOT_ONE
    return faults


cdef inline Py_ssize_t mark(Py_ssize_t start, Py_ssize_t stop, const index* indices,
                            Selection selection) noexcept nogil:
    cdef Py_ssize_t count = 0, first, k
    cdef uint64_t word
    for first from start <= first <= stop by 64:
        word = 0
        if first + 64 <= stop:  # a fixed length lets the compiler unroll
            for k in range(64):
                word |= <uint64_t>(selection.places[indices[first + k]] >= 0) << k
        else:
            for k in range(stop - first):
                word |= <uint64_t>(selection.places[indices[first + k]] >= 0) << k
        selection.marks[(first - start) // 64] = word
        count += count_bits(word)
    return count


cdef inline void select(Job job, const int64_t* starts, const index* indices, const entry* values,
                        Selection selection) noexcept nogil:
    cdef Py_ssize_t row = 0, size = selection.start, first, k
    cdef uint64_t word
    for first from starts[0] <= first <= starts[job.count] by 64:
        word = selection.marks[(first - starts[0]) // 64]
        while row < job.count and starts[row + 1] < first + 64:
            row += 1
            selection.starts[job.first + row] = size + count_bits(
                word & ((<uint64_t>1 << (starts[row] - first)) - 1))
        while word:
            k, word = first + lowest_bit(word), word & (word - 1)
            selection.indices[size] = selection.places[indices[k]]
            if entry is not char:
                (<entry*>selection.values)[size] = values[k]
            size += 1


cdef inline void deal(Job job, const int64_t* starts, const index* indices, const entry* values,
                      Selection selection) noexcept nogil:
    """Count one row's entries by column, or put them in column `start` of the transpose."""
    cdef Py_ssize_t k, place
    for k in range(starts[0], starts[1]):
        place = selection.starts[indices[k]]
        selection.starts[indices[k]] += 1
        if job.task == DEAL:
            selection.indices[place] = <int32_t>selection.start
            if entry is not char:
                (<entry*>selection.values)[place] = values[k]


cdef inline void spread(Job job, const int64_t* starts, const index* indices, const entry* values,
                        Py_ssize_t height, bint is_whole, Selection selection) noexcept nogil:
    cdef Py_ssize_t width = selection.stop, first, count, i, j, k
    cdef Py_ssize_t row_step = width if job.task == SPREAD_ROWS else 1
    cdef Py_ssize_t column_step = 1 if job.task == SPREAD_ROWS else height
    cdef Py_ssize_t group = 1 if job.task == SPREAD_ROWS else 128
    cdef double* out = job.out + job.first * row_step
    cdef double* target
    cdef double dropped
    for first from 0 <= first < job.count by group:
        count = min(group, job.count - first)
        if job.task == SPREAD_ROWS:
            memset(out + first * width, 0, width * sizeof(double))
        else:
            for j in range(width):
                memset(out + j * height + first, 0, count * sizeof(double))
        for i in range(first, first + count):
            if is_whole and starts[i + 1] - starts[i] == width:
                for j in range(width):
                    out[i * row_step + j * column_step] = value_at(values, starts[i] + j, False)
                continue
            for k in range(starts[i], starts[i + 1]):
                j = selection.places[indices[k]]
                target = either(j >= 0, out + i * row_step + j * column_step, &dropped)
                target[0] = value_at(values, k, False)


cdef inline double* either(bint first, double* a, double* b) noexcept nogil:
    """Chosen without a branch, which would be taken at random."""
    return <double*>(<size_t>b ^ ((<size_t>a ^ <size_t>b) & -<size_t>first))
