"""Robinson's Algorithm 2: minimise q(x) = x'Hx / 2 - c'x in a box, where H may be indefinite.

CG runs on the free variables for as long as their error, g'phi, exceeds that of the variables at
a bound, g'beta. A CG step that meets the boundary or negative curvature ends at the boundary, and
a gradient projection then fixes more variables. Otherwise a step along -beta frees some.
"""

import math
from collections.abc import Iterator

import numpy as np

from farsa.algorithm.hessians import Unsaved
from farsa.arrays import Array, Vector
from farsa.methods.shared.frame import check_bounded
from farsa.methods.shared.recurrence import evaluated, recurred
from farsa.methods.shared.saddle import downward_direction
from farsa.methods.shared.search import ARMIJO, rise
from farsa.problem.iterates import Iterate, Step, Stop
from farsa.problem.points import Point

FLAT = 1e-15  # a curvature, relative to the norm of H, that rounding could account for
DRIFT = 1e-15  # of the largest error, below which a recurred gradient is evaluated afresh
NEAR_ROUNDING = 1e-13  # of the largest error, below which a restart may gain nothing
MOST_RESTARTS = 20  # from an evaluated gradient that is no smaller than before


class BoxSolver:
    def __init__(
        self, start: Point, lower: Vector, upper: Vector, tol: float, explicit: bool
    ) -> None:
        self.lower, self.upper, self.tol, self.hessian = lower, upper, tol, Unsaved(start)
        self.explicit = explicit  # whether H has entries, or is only an operator
        self.size = 0.0  # the norm of H, as far as the products show
        self.conjugate: tuple[Vector, float] | None = None  # CG's last direction and residual
        self.least_error, self.restarts = math.inf, 0
        # tol is relative to this error, which must not depend on how good x0 is.
        origin = np.clip(0.0, lower, upper)
        at_origin = start if np.array_equal(origin, start.x) else start.problem.at(origin)
        self.unit = self._measure(at_origin).error

    def iterate(self, point: Point) -> Iterator[Iterate]:
        step, largest = None, 0.0
        while True:
            current, downward = self._measure(point, step), None
            largest = max(largest, current.error)
            threshold = self.tol * (self.unit or largest)
            if current.error <= max(threshold, DRIFT * largest):
                point, self.conjugate = evaluated(point), None
                current = self._measure(point, step)
            if current.error <= threshold:
                downward = downward_direction(
                    point, self.lower, self.upper, threshold, self.explicit
                )
                if downward is None:
                    current.converged = f"the projected gradient is at most {threshold:.2e}"
            yield current
            check_bounded(point)
            if downward is not None:
                point, step = self._along(point, downward)[0], Step("phi")
            else:
                self._check_progress(current, largest)
                point, step = self._step(point)

    def _measure(self, point: Point, reached_by: Step | None = None) -> Iterate:
        """By the projected gradient, which leaves out the entries that a bound holds."""
        x, g = point.x, point.gradient
        projected, free = g * np.where(g > 0, x > self.lower, x < self.upper), self._free(x)
        beta, phi = (float(np.linalg.norm(projected[part])) for part in (~free, free))
        return Iterate(point, projected, beta, phi, reached_by)

    def _check_progress(self, current: Iterate, largest: float) -> None:
        if self.conjugate is None and current.error <= NEAR_ROUNDING * largest:
            self.restarts = 0 if current.error < self.least_error else self.restarts + 1
            self.least_error = min(self.least_error, current.error)
        if self.restarts > MOST_RESTARTS:
            raise Stop("stalled", "rounding errors hide any further decrease; tol may be too small")

    def _step(self, point: Point) -> tuple[Point, Step]:
        x, g, free = point.x, point.gradient, self._free(point.x)
        if self.size:  # phi + beta, for a step of 1 / size
            reduced = np.clip(g, self.size * (x - self.upper), self.size * (x - self.lower))
        else:
            reduced = self._measure(point).measure
        if g @ (reduced * free) <= g @ (reduced * ~free):
            self.conjugate = None
            return self._along(point, -reduced * ~free)[0], Step("beta")
        direction, squared = -g * free, float(g @ (g * free))
        if self.conjugate is not None:
            direction += squared / self.conjugate[1] * self.conjugate[0]
        point, blocked = self._along(point, direction)
        self.conjugate = None if blocked else (direction, squared)
        point, backtracks = self._project(point) if blocked else (point, 0)
        return point, Step("phi", 1, backtracks)

    def _along(self, point: Point, direction: Vector) -> tuple[Point, bool]:
        """The minimiser along a direction within the box, and whether it is on the boundary."""
        product, squared = self.hessian.times(direction), float(direction @ direction)
        if not squared > 0:
            raise Stop("stalled", "the gradient underflows: rescale H and c")
        self.size = max(self.size, math.sqrt(product @ product / squared))
        curvature, slope = float(direction @ product), float(direction @ point.gradient)
        best = -slope / curvature if curvature > FLAT * self.size * squared else math.inf
        bounds = np.where(direction > 0, self.upper, self.lower)
        with np.errstate(over="ignore"):
            room = np.divide(
                bounds - point.x, direction, out=np.full(len(bounds), np.inf), where=direction != 0
            )
        step = min(best, float(room.min()))
        if step == math.inf:
            raise Stop("unbounded", "there is no minimum: the objective falls along a ray")
        x = np.where(room <= step, bounds, point.x + step * direction).clip(self.lower, self.upper)
        return recurred(point, x, point.gradient + step * product), step < best

    def _project(self, point: Point) -> tuple[Point, int]:
        """Line 10: a gradient projection on the free variables."""
        gradient = point.gradient * self._free(point.x)
        if not (self.size and gradient.any()):
            return point, 0
        for backtracks, step in ARMIJO.steps():
            x = np.clip(point.x - 2 * step / self.size * gradient, self.lower, self.upper)
            trial = point.problem.at(x)
            if rise(point, trial) <= 0 or np.array_equal(x, point.x):
                return trial, backtracks
        return point, backtracks

    def _free(self, x: Vector) -> Array:
        return (self.lower < x) & (x < self.upper)
