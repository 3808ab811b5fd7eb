"""Loops for scoring fits on rows that they have not seen."""

import numpy as np

from farsa.kernels.packed cimport Packed, Picked


def products(Packed packed, const Py_ssize_t[::1] columns, const double[:, ::1] table):
    """X x for each row x of the table, which has an entry for each of the columns."""
    cdef double[:, ::1] z = np.empty((table.shape[0], packed.height))
    cdef Py_ssize_t tile, k
    packed.pack(columns)
    with nogil:
        for tile in range(packed.tiles):
            for k in range(table.shape[0]):
                packed.times(Picked(tile, columns.shape[0], &columns[0]), &table[k, 0],
                             &z[k, tile * packed.tile_height])
    return z.base


def count_pairs(const Py_ssize_t[::1] ranks, const double[::1] weights,
                const Py_ssize_t[::1] last_tied, const unsigned char[::1] is_event,
                const Py_ssize_t[::1] strata):
    """Of the pairs of an event and a row of its stratum before its ties: the weight of those in
    which the event has the higher rank, with equal ranks counting half; and the weight of all.

    The weight of the earlier rows is held by rank in a Fenwick tree, so it takes N log N steps.
    """
    cdef Py_ssize_t size = ranks.shape[0], first = 0, stratum_start = 0, i, node
    cdef double[::1] tree = np.zeros(size + 1), at_rank = np.zeros(size)
    cdef double concordant = 0, comparable = 0, earlier = 0, below
    with nogil:
        while first < size:
            if strata[first] != strata[stratum_start]:
                for i in range(stratum_start, first):
                    at_rank[ranks[i]], node = 0, ranks[i] + 1
                    while node <= size:
                        tree[node] = 0
                        node += node & -node
                stratum_start, earlier = first, 0
            if is_event[first]:
                for i in range(first, last_tied[first] + 1):
                    below, node = at_rank[ranks[i]] / 2, ranks[i]
                    while node:
                        below += tree[node]
                        node &= node - 1
                    concordant += weights[i] * below
                    comparable += weights[i] * earlier
            for i in range(first, last_tied[first] + 1):
                earlier += weights[i]
                at_rank[ranks[i]] += weights[i]
                node = ranks[i] + 1
                while node <= size:
                    tree[node] += weights[i]
                    node += node & -node
            first = last_tied[first] + 1
    return concordant, comparable
