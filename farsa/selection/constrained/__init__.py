"""`solve_constrained`: the least loss within a radius, or the least penalty below a level."""

import math
import time
from typing import Any

from farsa.api import Solver, warn_of_failures
from farsa.arrays import as_number
from farsa.kernels import threads
from farsa.selection.constrained.forms import BelowLevel, WithinRadius
from farsa.selection.constrained.search import FINER, ConstrainedResult, Search
from farsa.terms.loss import Loss

__all__ = ["ConstrainedResult", "solve_constrained"]


def solve_constrained(
    loss: Loss,
    penalty: Any = 1.0,
    *,
    radius: float | None = None,
    level: float | None = None,
    **settings: Any,
) -> ConstrainedResult:
    """Minimise the loss for penalty <= radius, or the penalty for loss <= level.

    Args:
        radius, level: give one. For `LeastSquares`, a level of 0 is basis pursuit.
        settings: those of `solve`, but for x0. `max_iter` holds for each fit of the search.
    """
    started, tol = time.perf_counter(), Solver(loss, **settings).tol
    if (radius is None) == (level is None):
        raise ValueError("give either radius or level")
    settings.update(tol=FINER * tol, gap_tol=None)
    solver = Solver(loss, **settings)
    bound = solver.bind(penalty)
    with threads.limit(solver.threads):
        if level is None:
            search: Search = WithinRadius(solver, bound, as_number(radius, "radius"), tol, started)
        else:
            search = BelowLevel(solver, bound, as_number(level, "level", -math.inf), tol, started)
        result = search.run()
    warn_of_failures([] if result.converged else [result])
    return result
