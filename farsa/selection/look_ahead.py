"""Several lambdas of a path for one read of X.

Each lambda needs the whole gradient, to show that no other variable wants to move. Where that
read is most of the work, the next few are first solved on the likely variables alone, and one pass
then gives all their gradients. These are only starting points: the usual solve judges each, and
goes on from it if a variable was missed.
"""

import copy
import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from farsa.api import Solver
from farsa.arrays import Indices, Vector, scatter
from farsa.layout import Layout
from farsa.losses.base import LossPoint
from farsa.losses.data import DataLoss
from farsa.losses.data_point import DataPoint, widen_together
from farsa.penalties.base import BoundPenalty
from farsa.result import Result

BATCH = 6  # lambdas
LIKELY = 0.97  # a zero's gradient, as a share of its penalty at the last of them
LARGEST_SHARE = 0.15  # of the variables
LEAST_COST = 2e6  # nanoseconds of a product with X, below which a batch's own upkeep is more


class Draft(NamedTuple):
    result: Result  # on the likely variables
    point: LossPoint  # of the whole loss
    memory: dict[str, Any]  # for the solve that judges it


def look_ahead(
    solver: Solver, penalty: BoundPenalty, lams: Vector, start: LossPoint, trend: Vector | None
) -> list[Draft]:
    """Drafts for some of the lams after the first, whose solution is `start`; or none."""
    loss, started = solver.loss, time.perf_counter()
    if not (solver.may_draft and isinstance(loss, DataLoss) and isinstance(start, DataPoint)):
        return []
    if not (loss.multiplies_several and loss.costs.product > LEAST_COST):
        return []
    lams, variables = _likely(penalty, lams[: BATCH + 1], start)
    if len(lams) < 3:
        return []
    inner, restricted = copy.copy(solver), penalty.restrict(variables)
    inner.loss = part = loss.restrict(variables)
    part.layout = Layout(part.n, np.arange(part.n - loss.has_intercept, part.n))  # type: ignore[assignment]
    point: Any = start.recast(part, start.x[variables], start.gradient[variables])
    memory: dict[str, Any] = {"trend": None if trend is None else trend[variables]}
    results, points, worths = [], [], []
    for index in range(1, len(lams)):
        earlier = point
        result, point = inner.run(point, restricted.scaled(lams[index]), started, memory)
        if not result.converged:
            break
        results.append(result)
        points.append(point)
        worths.append({"is_draft": True, "worth": memory["worth"]})
        memory["trend"] = trend_after(lams, index, point.x - earlier.x)
    memory.clear()
    wholes = widen_together(points, loss, [scatter(p.x, variables, loss.n) for p in points])
    each = (time.perf_counter() - started) / max(len(results), 1)
    return list(map(Draft, (replace(result, seconds=each) for result in results), wholes, worths))


def trend_after(lams: Vector, index: int, move: Vector) -> Vector | None:
    """The likely move to the next solution, given the one that led to that of `index`."""
    if not 0 < index < len(lams) - 1 or lams[index - 1] == lams[index]:
        return None
    return move * min((lams[index] - lams[index + 1]) / (lams[index - 1] - lams[index]), 2)


def _likely(penalty: BoundPenalty, lams: Vector, start: DataPoint) -> tuple[Vector, Indices]:
    """As many of the lams as leave few variables likely, and those variables."""
    while True:
        last = penalty.scaled(lams[-1])
        variables, _ = last.candidates(start.x, start.gradient, np.ones(len(start.x)), LIKELY)
        if 0 < len(variables) <= LARGEST_SHARE * len(start.x):
            return lams, variables
        if len(lams := lams[:-2]) < 3:
            return lams, variables
