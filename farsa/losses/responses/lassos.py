"""Under an l1 penalty each response is a lasso problem of its own, and all share X'WX."""

from typing import Any

import numpy as np

from farsa.arrays import Vector
from farsa.kernels import threads
from farsa.kernels.lassos import Lassos
from farsa.terms.loss import LossPoint

# Responses for one call. Calls share the threads evenly, and Ctrl-C is heard between them.
MOST_AT_ONCE = 128
LEAST_THREADED = 4096  # variables: with fewer, starting the threads takes as long as the work


def propose(gram: Vector, start: LossPoint, penalty: Any) -> Vector:
    """Each response's solution for a weighted l1 penalty. No thread's work affects another's."""
    x = start.x.copy()
    given = x, start.gradient, penalty.up, penalty.down, penalty.ridge
    tables = [np.ascontiguousarray(a).reshape(-1, len(gram)) for a in given if a is not None]
    responses = len(tables[0])
    workers = threads.team_size() if len(x) >= LEAST_THREADED else 1
    step = min(-(-responses // workers), MOST_AT_ONCE)

    def improve(first: int) -> None:
        Lassos(gram).improve(*(table[first : first + step] for table in tables))

    firsts = range(0, responses, step)
    if workers == 1:
        for first in firsts:
            improve(first)
        return x
    with threads.pool(workers) as pool:
        try:
            list(pool.map(improve, firsts))
        finally:
            pool.shutdown(cancel_futures=True)
    return x
