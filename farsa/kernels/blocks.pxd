# Splitting work between threads. Blocks follow from the data's shape alone and their sums are
# added in order, so that the result does not depend on the number of threads.
# `work` is counted in multiply-adds on a stream of memory.

from cpython.module cimport PyImport_AddModule


cdef enum:
    TILE = 512  # the most rows that a pass holds at once, between its stages
    DEPTH = 256  # the rows that go into a Gram matrix at once
    PITCH = DEPTH + 8  # between their columns: a power of two would crowd the cache
    SMALLEST_BLOCK = 1 << 15  # less work than this does not pay for waking a thread
    MOST_BLOCKS = 64


cdef inline Py_ssize_t count_blocks(double work, double least_work) noexcept nogil:
    """A power of two, so that the usual teams share the blocks evenly."""
    cdef Py_ssize_t blocks = 1
    while blocks < MOST_BLOCKS and 2 * blocks * max(least_work, <double>SMALLEST_BLOCK) <= work:
        blocks *= 2
    return blocks


cdef inline Py_ssize_t block_start(Py_ssize_t block, Py_ssize_t blocks,
                                   Py_ssize_t length) noexcept nogil:
    """Where a block begins: a multiple of 8, so that threads seldom share a cache line."""
    return length if block == blocks else (length * block // blocks) & ~7


cdef inline int team(Py_ssize_t blocks) except -1:
    """The number of threads to set on `blocks` blocks."""
    return 1 if blocks < 2 else min(blocks, <Py_ssize_t>policy().team_size())


cdef inline object aligned_empty(tuple shape, kind):
    """An array that begins a cache line, so that no vector straddles two."""
    numpy = <object>PyImport_AddModule("numpy")
    size = 1
    for length in shape:
        size *= length
    memory = numpy.empty(size + 16, kind)
    first = -memory.ctypes.data % 64 // memory.itemsize
    return memory[first:first + size].reshape(shape)


cdef inline object policy():
    return <object>PyImport_AddModule("farsa.kernels.threads")
