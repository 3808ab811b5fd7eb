"""The line searches: Algorithm 4 after freeing, and Algorithm 6 after reducing."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from farsa.arrays import Vector
from farsa.kernels import orthant
from farsa.problem.iterates import Stop
from farsa.problem.points import Point

STEPS_A_ROUND = 12


class Backtracking(NamedTuple):
    eta: float = 0.01
    xi: float = 0.5
    most: int = 100

    def steps(self) -> Iterator[tuple[int, float]]:
        """The number of backtracks, and the step size after them."""
        return ((backtracks, self.xi**backtracks) for backtracks in range(self.most + 1))

    def accepts(self, start: Point, trial: Point, promised: float) -> bool:
        """Armijo's test. It fails for a NaN, and for a step too short to change anything."""
        return trial.objective - start.objective <= self.eta * promised < 0


def search_beta(
    point: Point,
    direction: Vector,
    slope: float,
    search: Backtracking,
    diagonal: bool = False,
    end: Vector | None = None,
) -> tuple[Point, int]:
    """Algorithm 4: backtrack to sufficient decrease.

    `end` is x + direction without rounding errors, which would move a variable off its bound.
    """
    steps = _screened(point, direction, slope, search) if point.problem.loss.is_remote else None
    for backtracks, step in steps or search.steps():
        x = point.x + step * direction if end is None or backtracks else end
        trial = point.problem.at(x, diagonal)
        if search.accepts(point, trial, step * slope):
            return trial, backtracks
        if -step * slope < point.rounding:
            break
    raise failure(point, slope)


def _screened(
    point: Point, direction: Vector, slope: float, search: Backtracking
) -> Iterator[tuple[int, float]]:
    """The first step size, and then those that pass when many are tried in one round."""
    steps = search.steps()
    yield next(steps)
    while batch := list(islice(steps, STEPS_A_ROUND)):
        objectives = point.objectives_along(direction, np.array([step for _, step in batch]))
        for (backtracks, step), objective in zip(batch, objectives, strict=True):
            passes = objective - point.objective <= search.eta * step * slope
            if passes or -step * slope < point.rounding:
                yield backtracks, step


def search_phi(
    point: Point,
    direction: Vector,
    signs: Vector,
    slope: float,
    search: Backtracking,
    boundary_below: float,
) -> tuple[Point, int]:
    """Algorithm 6: any decrease will do for a step that is projected back onto the orthant, since
    it zeroes a variable. Inside the orthant the decrease must be sufficient.

    The step to the orthant's boundary is tried only for step sizes up to `boundary_below`.
    """
    was_outside = False
    for backtracks, step in search.steps():
        x, reversals = orthant.project(point.x, direction, step, signs)
        trial = point.problem.at(x)
        if reversals and trial.objective < point.objective:
            return trial, backtracks
        if not reversals and search.accepts(point, trial, step * slope):
            if was_outside and step <= boundary_below:
                boundary, step = _to_boundary(point, direction, signs)
                if search.accepts(point, boundary, step * slope):
                    return boundary, backtracks
            return trial, backtracks
        was_outside = reversals > 0
    raise failure(point, slope)


def _to_boundary(point: Point, direction: Vector, signs: Vector) -> tuple[Point, float]:
    """Lines 8 and 9: the longest step that stays in the orthant."""
    leaving = np.flatnonzero(direction * signs < 0)
    steps = -point.x[leaving] / direction[leaving]
    x, _ = orthant.project(point.x, direction, steps.min(), signs)
    x[leaving[steps.argmin()]] = 0
    return point.problem.at(x), float(steps.min())


def failure(point: Point, slope: float) -> Stop:
    if abs(slope) <= 1e4 * point.rounding:
        return Stop("stalled", "rounding errors hide any further decrease; tol may be too small")
    return Stop(
        "line_search_failed",
        "the objective does not fall where the gradient says it must: "
        "check that the gradient is the value's, and that the function is smooth and convex",
    )
