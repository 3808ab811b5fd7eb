# What the loops over compressed sparse rows are given.

from libc.stdint cimport int32_t, int64_t, uint64_t


ctypedef fused index:
    int32_t
    int64_t

ctypedef fused entry:
    char  # stands for a matrix of ones, which has no array of values
    float
    double


cdef enum Task:
    TIMES, ADD_TRANSPOSED, ADD_GRAM, COPY_COLUMNS, ENTRIES, INSPECT, MARK, SELECT, TALLY, DEAL
    SPREAD_ROWS, SPREAD_COLUMNS


cdef struct Job:
    Task task
    Py_ssize_t first, count  # the rows
    const double* v
    double* out
    bint squared


cdef struct Selection:
    const Py_ssize_t* rows
    const int32_t* places  # of each column among the chosen ones, or -1
    uint64_t* marks  # a bit for each entry of these rows, set if it is chosen
    Py_ssize_t start, stop  # of these rows' entries in the arrays below
    int64_t* starts
    int32_t* indices
    void* values


cdef inline double value_at(const entry* values, Py_ssize_t k, bint squared) noexcept nogil:
    if entry is char:
        return 1
    else:
        return <double>values[k] * values[k] if squared else values[k]
