# Anderson's extrapolation: the mix of the last iterates whose changes most nearly cancel.

from libc.math cimport INFINITY

from farsa.kernels.simd cimport add_multiple, sum_of


cdef enum:
    MEMORY = 5  # iterates in a mix

ctypedef double[MEMORY][MEMORY] Products  # of each change with each


cdef inline bint least_mix(Products products, double* mix) noexcept nogil:
    """The mix that sums to 1 and has the least norm, if elimination finds one."""
    cdef Py_ssize_t a, b
    cdef double ratio
    for a in range(MEMORY):
        mix[a] = 1
        products[a][a] *= 1 + 1e-10  # the changes are all but parallel
    for a in range(MEMORY):
        if not products[a][a] > 0:
            return False
        for b in range(MEMORY):
            if b != a:
                ratio = products[b][a] / products[a][a]
                add_multiple(products[b], -ratio, products[a], MEMORY)
                mix[b] -= ratio * mix[a]
    for a in range(MEMORY):
        mix[a] /= products[a][a]
    ratio = sum_of(mix, MEMORY)
    for a in range(MEMORY):
        mix[a] /= ratio
    return 0 < ratio < INFINITY
