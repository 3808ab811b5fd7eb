"""The graphical lasso by block coordinate ascent on its dual.

Rows whose covariances are all within their weights are independent at the optimum, so each
connected component is solved alone. A sweep maximises log det W over each row in turn. An iteration
is a few sweeps; it then reads X off the rows' lassos, and only the gap between X and W can end the
solve.

Over-relaxation and inexact rows are shortcuts. If they cost W its definiteness or stop paying, the
sweeps start again without them, and if that fails too the primal method takes over.
"""

import copy
import math
from collections.abc import Callable, Iterator
from typing import cast

import numpy as np

from farsa.algorithm.graphical.boundedness import NEARLY_FLAT, slope
from farsa.algorithm.graphical.components import Component, Sweeps, split
from farsa.algorithm.graphical.definite import FallingRay, NotDefinite
from farsa.algorithm.measures import measure_scaled
from farsa.algorithm.tuned.stopping import PROVED, SMALLEST_TOL, allowed_error
from farsa.arrays import Vector
from farsa.losses.inverse_covariance import (
    InverseCovariance,
    InverseCovariancePoint,
    InvertedPoint,
    dual_towards,
)
from farsa.penalties.weighted_l1 import WeightedL1
from farsa.problem.iterates import Iterate, Step, Stop
from farsa.problem.points import Point

# Over-relaxing by half about halves the sweeps on real correlations.
ATTEMPTS = (Sweeps(relaxation=1.5, forcing=0.1), Sweeps(relaxation=1.0, forcing=1e-3))
AIM = 0.1  # of the allowed gap, since one more sweep costs less than one more look at the gap
OVERSHOOT = 4.0  # times the step along a ray that would just prove that there is no minimum
MOST_IDLE = 3  # iterations in a row that bring no new low in the gap or the squared moves
GAP_LOW, MOVES_LOW = 0.9, 0.5  # of the lowest so far, which rounding alone seldom reaches
NOISE = 100  # roundings, within which a gap that no longer falls is all rounding


class DualAscent:
    def __init__(self, start: Point, tol: float) -> None:
        self.current, self.tol = measure_scaled(start), tol

    def iterates(self, fall_back: Callable[[Point], Iterator[Iterate]]) -> Iterator[Iterate]:
        # The gap costs a factor, and is at least about half the squared measures.
        if self.current.error <= 2 * math.sqrt(allowed_error(self.current.point, self.tol)):
            self._judge()
        yield self.current
        for how in ATTEMPTS:
            try:
                yield from self._ascend(_components(self.current.point, how))
            except NotDefinite:
                continue
            except FallingRay as ray:
                yield self._follow(ray.direction)
        primal = fall_back(self.current.point)
        next(primal)  # it is the last iterate again
        yield from primal

    def _ascend(self, components: list[Component]) -> Iterator[Iterate]:
        """Until the components can go no further."""
        least_gap, least_moved, idle = math.inf, math.inf, 0
        while idle < MOST_IDLE:
            self._step(components)
            gap, moved = self._judge(), sum(each.moved for each in components)
            yield self.current
            idle = 0 if gap < GAP_LOW * least_gap or moved < MOVES_LOW * least_moved else idle + 1
            least_gap, least_moved = min(least_gap, gap), min(least_moved, moved)
        if least_gap > NOISE * self.current.point.rounding:
            return
        if self.tol >= SMALLEST_TOL:
            raise Stop("converged", "only rounding errors are left")
        raise Stop("stalled", "rounding errors hide any further decrease; tol may be too small")

    def _step(self, components: list[Component]) -> None:
        last, size = self.current.point, sum(len(each.members) for each in components)
        aim = AIM * max(allowed_error(last, self.tol), last.rounding)
        sweeps = max(each.ascend(aim * len(each.members) / size) for each in components)
        point = _best_point(last, components)
        frees = np.any((point.x != 0) & (last.x == 0))
        self.current = measure_scaled(point, Step("beta" if frees else "phi", sweeps))

    def _follow(self, ray: Vector) -> Iterate:
        """Far enough for the point itself to prove that there is no minimum."""
        point, problem = self.current.point, self.current.point.problem
        assert isinstance(problem.loss, InverseCovariance)
        fall = max(-slope(problem, ray), NEARLY_FLAT * float(abs(problem.loss.linear) @ abs(ray)))
        further = problem.at(point.x + OVERSHOOT * slope(problem, point.x) / fall * ray)
        if further.objective < point.objective:
            self.current = measure_scaled(further, Step("beta"))
        return self.current

    def _judge(self) -> float:
        """Mark the iterate if it has converged, and return its gap."""
        point = self.current.point
        assert point.gap is not None
        if point.gap <= allowed_error(point, self.tol):
            self.current.converged = PROVED
        return point.gap


def _components(point: Point, how: Sweeps) -> list[Component]:
    smooth, weights = point.smooth, cast(WeightedL1, point.problem.penalty)
    assert isinstance(smooth, InverseCovariancePoint)
    loss = smooth.loss
    labels = loss.layout.components(loss.linear, weights.up, weights.down)
    W = dual_towards(loss, smooth.gradient, weights)
    return [Component(point, W, members, labels, how) for members in split(labels)]


def _best_point(last: Point, components: list[Component]) -> Point:
    """The components' X, unless the last point is better; either way with their dual value."""
    problem, smooth = last.problem, last.smooth
    assert isinstance(smooth, InverseCovariancePoint)
    x, inverse = np.zeros(problem.loss.n), np.zeros(problem.loss.n)
    log_det, bound = np.sum([each.write(x, inverse) for each in components], axis=0).tolist()
    problem.tally.counts["values"] += 1
    found = InvertedPoint(smooth.loss, x, log_det, inverse)
    is_better = found.value + problem.penalty.value_with_ridge(x) <= last.objective + last.rounding
    best = found if is_better else copy.copy(smooth)
    best.known_bound = (problem.penalty, bound)
    return Point(problem, best)
