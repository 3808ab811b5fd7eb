"""`solve_bqp`: a quadratic, convex or not, between bounds."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from farsa.api import conclude, read_limits, read_threads, warn_of_failures
from farsa.arrays import Vector, as_number, as_real, as_vector, flatten, place, spell
from farsa.kernels import threads as threading
from farsa.losses.quadratic import Quadratic
from farsa.matrices.symmetric import Symmetric
from farsa.methods.bqp import BoxSolver
from farsa.penalties.l1 import L1
from farsa.problem.monitor import Monitor
from farsa.problem.points import starting_point
from farsa.result import Progress, Result
from farsa.terms.layout import Layout

MAX_ITER = 100_000


def solve_bqp(
    H: Any,
    c: Any,
    lower: Any,
    upper: Any,
    *,
    x0: Any = None,
    tol: float = 1e-6,
    max_iter: int | None = None,
    max_time: float | None = None,
    threads: int | None = None,
    callback: Callable[[Progress], object] | None = None,
    verbose: bool = False,
) -> Result:
    """Minimise x'Hx / 2 - c'x for lower <= x <= upper. If H is indefinite, find a local solution.

    Args:
        H: a symmetric matrix: dense, sparse or a LinearOperator.
        lower, upper: numbers, or one for each variable. They may be infinite, or equal.
        x0: an x or an earlier `Result`, which is moved into the box; by default 0 is.
        tol: stop when the projected gradient's norm is within this fraction of its norm at the
            point of the box nearest 0, and no direction of negative curvature is found.
        max_iter: 100,000 by default; an iteration costs one or two products with H.

    The other arguments are those of `solve`. The status is "unbounded" if the objective was found
    to fall without bound.
    """
    started, tol = time.perf_counter(), as_number(tol, "tol")
    monitor = Monitor(started, None, *read_limits(max_iter, max_time, callback, MAX_ITER), verbose)
    with threading.limit(read_threads(threads)):
        loss = _AnyQuadratic(H, c)
        lower = _read_bound(lower, "lower", loss.n, np.inf)
        upper = _read_bound(upper, "upper", loss.n, -np.inf)
        if (crossed := lower > upper).any():
            raise ValueError(f"lower is above upper at {place(crossed)}")
        x = 0.0 if x0 is None else loss.layout.pack(x0.x if isinstance(x0, Result) else x0)
        start = starting_point(loss.at(np.clip(x, lower, upper)), L1(0.0).bind(loss.layout))
        solver = BoxSolver(start, lower, upper, tol, loss.matrix.has_entries)
        result, _ = conclude(monitor, solver.iterate(start))
    warn_of_failures([] if result.converged else [result])
    return result


class _AnyQuadratic(Quadratic):
    """A `Quadratic` that need not be convex. Its `diagonal` only sizes rounding errors."""

    def __init__(self, H: Any, c: Any) -> None:
        self.matrix = Symmetric.checked(H, "H")
        self.n, self.layout = self.matrix.size, Layout(self.matrix.size)
        self.b = as_vector(c, "c", self.n, f"H has {self.n} rows")
        self.diagonal = abs(self.matrix.diagonal()) if self.matrix.has_entries else np.zeros(self.n)


def _read_bound(given: Any, name: str, n: int, impossible: float) -> Vector:
    bound = as_real(given, name)
    bound = np.full(n, flatten(bound, name, n, f"H has {n} rows") if bound.ndim else bound, float)
    if (wrong := np.isnan(bound) | (bound == impossible)).any():
        raise ValueError(f"{name} has {spell(bound[wrong][0])} at {place(wrong)}, which no x meets")
    return bound
