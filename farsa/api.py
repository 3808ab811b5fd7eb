"""`solve`: check the input, pick the method, apply the limits, build the result."""

import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from farsa.algorithm.reference import ReferenceOptions, run_reference
from farsa.algorithm.tuned import TunedOptions, run_tuned
from farsa.arrays import as_count, as_number, as_vector
from farsa.iterates import Iterate
from farsa.kernels import threads as threading
from farsa.losses.base import Loss
from farsa.monitor import Monitor
from farsa.options import read_options
from farsa.penalties.l1 import L1
from farsa.problem import Point, starting_point
from farsa.result import ConvergenceWarning, Progress, Result

_METHODS: dict[str, tuple[Callable[[Point, float, Any], Iterator[Iterate]], type]] = {
    "farsa": (run_tuned, TunedOptions),
    "farsa-reference": (run_reference, ReferenceOptions),
}
METHODS = tuple(_METHODS)
MAX_ITER = 1000


def solve(
    loss: Loss,
    penalty: Any,
    *,
    x0: Any = None,
    method: str = "farsa",
    tol: float = 1e-6,
    gap_tol: float | None = None,
    max_iter: int | None = None,
    max_time: float | None = None,
    threads: int | None = None,
    callback: Callable[[Progress], object] | None = None,
    verbose: bool = False,
    options: Mapping[str, Any] | None = None,
) -> Result:
    """Minimise loss(x) + penalty(x).

    Args:
        loss: a `Logistic`, `LeastSquares`, `Quadratic` or `Smooth`.
        penalty: lambda, as a number or with one entry a variable, or an `L1`.
        x0: where to start; 0 by default.
        method: one of `METHODS`.
        tol: under the default method, the relative error allowed in the objective.
        gap_tol: if given, stop when the duality gap is within this, relatively, and only then.
        max_iter: the most iterations; 1000 by default.
        max_time: the most seconds, checked between iterations.
        threads: all usable cores by default. The result is the same for any number.
        callback: called with a `Progress` at each iterate; return True to stop.
        verbose: print a table of the iterations.
        options: settings of the method.

    Any ending but convergence returns the best point so far, with a `ConvergenceWarning`.
    """
    started = time.perf_counter()
    if not isinstance(loss, Loss):
        raise ValueError(f"loss must be one of farsa's losses, not {type(loss).__name__}")
    if method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    run, settings = _METHODS[method]
    settings = read_options(settings, options, method)
    bound_penalty = (penalty if isinstance(penalty, L1) else L1(penalty)).bind(loss.n)
    if x0 is not None:
        x0 = as_vector(x0, "x0", loss.n, f"the loss has {loss.n} variables")
    tol = as_number(tol, "tol")
    if gap_tol is not None:
        tol = gap_tol = as_number(gap_tol, "gap_tol")
        if not loss.has_dual:
            raise ValueError(
                f"gap_tol needs a loss with a dual, and {type(loss).__name__} has none"
            )
    if not (callback is None or callable(callback)):
        raise ValueError(f"callback must be a function, not {callback!r}")
    monitor = Monitor(
        started,
        gap_tol,
        MAX_ITER if max_iter is None else as_count(max_iter, "max_iter"),
        None if max_time in (None, float("inf")) else as_number(max_time, "max_time"),
        callback,
        verbose,
    )

    with threading.limit(
        None if threads is None else as_count(threads, "threads", 1, threading.MOST)
    ):
        last, status, message = monitor.run(
            run(starting_point(loss, bound_penalty, x0), tol, settings)
        )
        point, tally = last.point, last.point.problem.tally
        result = Result(
            x=point.whole_x(),
            intercept=0.0,
            objective=point.objective,
            gap=point.gap,
            status=status,
            message=message,
            iterations=len(monitor.history) - 1,
            seconds=time.perf_counter() - started,
            threads=threading.current(),
            counts=tally.counts,
            hessian=tally.hessian,
            history=monitor.history,
        )
    if not result.converged:
        warnings.warn(f"not converged: {message}", ConvergenceWarning, stacklevel=2)
    return result
