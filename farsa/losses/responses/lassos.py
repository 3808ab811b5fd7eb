"""Under an l1 penalty each response is a lasso problem of its own, and all share X'WX."""

from typing import Any

import numpy as np

from farsa.arrays import Vector
from farsa.kernels.lassos import Lassos
from farsa.matrices.repeated import on_threads
from farsa.terms.loss import LossPoint

# For one call of the kernel: few enough to spread evenly over the threads, and enough to repay
# them.
USUAL_VARIABLES, MOST_AT_ONCE = 16_384, 256


def propose(gram: Vector, start: LossPoint, penalty: Any) -> Vector:
    """Each response's solution for a weighted l1 penalty. No thread's work affects another's."""
    x = start.x.copy()
    given = x, start.gradient, penalty.up, penalty.down, penalty.ridge
    tables = [np.ascontiguousarray(a).reshape(-1, len(gram)) for a in given if a is not None]
    at_once = min(max(USUAL_VARIABLES // len(gram), 1), MOST_AT_ONCE)

    def improve(some: slice) -> None:
        Lassos(gram).improve(*(table[some] for table in tables))

    on_threads(improve, len(tables[0]), at_once)
    return x
