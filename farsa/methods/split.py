"""The smooth reformulation (thesis, 3.3): minimise f(u - v) + lam'(u + v) over u, v >= 0, by
SciPy's L-BFGS-B.
"""

import math
from contextlib import closing

import numpy as np

from farsa.algorithm.line_search import failure
from farsa.algorithm.measures import measure_scaled
from farsa.methods.shared.frame import Move, Moves, as_method, l1_of, needs_l1
from farsa.methods.shared.lbfgsb import Lbfgsb
from farsa.methods.shared.quasi_newton import MemoryOptions
from farsa.methods.shared.search import rise
from farsa.problem.points import Point


def split(point: Point, options: MemoryOptions) -> Moves:
    while True:  # L-BFGS-B ends where its values no longer differ; from a new start, they do
        start = point
        with closing(_run_from(start, options.memory)) as moves:
            for move in moves:
                point = move.point
                yield move
        if point is start:
            raise failure(point, measure_scaled(point).error ** 2)


def _run_from(start: Point, memory: int) -> Moves:
    """The values are differences from the start's. A variable without a penalty is not split."""
    penalty, n = l1_of(start), len(start.x)
    whole = (penalty.up == 0) & (penalty.down == 0)
    weights = np.concatenate([penalty.up, np.where(whole, np.inf, penalty.down)])
    lower = np.concatenate([np.where(whole, -np.inf, 0.0), np.zeros(n)])
    upper = np.where(np.isinf(weights), 0.0, np.inf)
    weights[upper == 0] = 0
    both = weights[:n] + weights[n:]  # what the penalty adds for each unit of min(u, v)
    first = np.clip(np.concatenate([start.x, -start.x]), lower, upper)
    point, trials, steepest = start, 0, float(np.linalg.norm(start.gradient) + both.max())
    with closing(Lbfgsb(first, lower, upper, memory)) as solver:
        for parts in solver.requests():
            if parts is None:
                yield Move(point, 0, max(trials - 1, 0))
                trials = 0
                continue
            x = parts[:n] - parts[n:]
            if not np.array_equal(x, point.x):
                point, trials = start.problem.at(x), trials + 1
            value = rise(start, point) + float(both @ np.minimum(parts[:n], parts[n:]))
            if math.isfinite(value):
                solver.answer(value, np.concatenate([point.gradient, -point.gradient]) + weights)
            else:  # L-BFGS-B cannot back away from infinity, but it can from a plateau
                solver.answer(steepest * float(np.linalg.norm(parts - first)), np.zeros(2 * n))


SPLIT = as_method(split, MemoryOptions, needs_l1, 100_000)
