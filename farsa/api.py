"""`solve`: check the input, pick the method, apply the limits, build the result."""

import time
import warnings
from collections.abc import Callable, Generator, Iterator, Mapping
from contextvars import ContextVar
from typing import Any

from farsa.algorithm.graphical import adapted
from farsa.algorithm.graphical.components import on_components
from farsa.algorithm.proposals.approach import run_with_approach
from farsa.algorithm.reference import REFERENCE
from farsa.algorithm.tuned.rules import TUNED
from farsa.arrays import as_count, as_number
from farsa.kernels import threads as threading
from farsa.methods import RELATED
from farsa.penalties.l1 import L1
from farsa.problem.iterates import Iterate
from farsa.problem.monitor import Monitor
from farsa.problem.options import read_options
from farsa.problem.points import starting_point
from farsa.result import ConvergenceWarning, Progress, Result
from farsa.terms.loss import Loss, LossPoint
from farsa.terms.penalty import BoundPenalty, Penalty

_METHODS = {"farsa": TUNED, "farsa-reference": REFERENCE, **RELATED}
METHODS = tuple(_METHODS)
FEW = 20  # a max_iter below this is meant to cut solves short
# A caller that reports failures in its own way, as the estimators do, sets a list here to get them.
FAILURES: ContextVar[list[Result] | None] = ContextVar("failures", default=None)


class Refusal(ValueError):
    """A method cannot take this loss or penalty."""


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
        loss: one of the losses, such as `Logistic` or `LeastSquares`.
        penalty: lambda, as a number or with one entry a variable, an `L1`, a `GroupNorm` or a
            `NuclearNorm`.
        x0: where to start: an x, or an earlier `Result`, which brings its intercept too.
        method: one of `METHODS`.
        tol: the relative error allowed in the objective; for "farsa-reference", in the measures.
        gap_tol: if given, stop when the duality gap is within this, relatively, and only then.
        max_iter: the most iterations; by default 1000, or more for a method whose steps are cheap.
        max_time: the most seconds, checked between iterations.
        threads: all usable cores by default. The result is the same for any number.
        callback: called with a `Progress` at each iterate; return True to stop.
        verbose: print a table of the iterations.
        options: settings of the method.

    Any ending but convergence returns the best point so far, with a `ConvergenceWarning`.
    """
    started = time.perf_counter()
    solver = Solver(
        loss,
        method=method,
        tol=tol,
        gap_tol=gap_tol,
        max_iter=max_iter,
        max_time=max_time,
        threads=threads,
        callback=callback,
        verbose=verbose,
        options=options,
    )
    bound = solver.bind(penalty)
    if method == "farsa" and x0 is None and (blocks := on_components(loss, bound)) is not loss:
        solver.loss = blocks
        bound = solver.bind(penalty)
    with threading.limit(solver.threads):
        solver.expect(1)
        result, _ = solver.run(solver.first_point(bound, x0), bound, started)
    warn_of_failures([] if result.converged else [result])
    return result


class Solver:
    """A loss with the checked settings of `solve`, ready for one penalty or a path of them."""

    def __init__(
        self,
        loss: Loss,
        *,
        method: str = "farsa",
        tol: float = 1e-6,
        gap_tol: float | None = None,
        max_iter: int | None = None,
        max_time: float | None = None,
        threads: int | None = None,
        callback: Callable[[Progress], object] | None = None,
        verbose: bool = False,
        options: Mapping[str, Any] | None = None,
        **unknown: Any,
    ) -> None:
        if unknown:  # passed on by `path` or `cross_validate`
            raise TypeError(f"unexpected keyword argument {next(iter(unknown))!r}")
        if not isinstance(loss, Loss):
            raise ValueError(f"loss must be one of farsa's losses, not {type(loss).__name__}")
        if method not in METHODS:
            raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
        self.loss, self.method_name, self.method = loss, method, adapted(_METHODS[method], loss)
        self.options: Any = read_options(self.method.options, options, method)
        self.tol = as_number(tol, "tol")
        if gap_tol is not None:
            self.tol = gap_tol = as_number(gap_tol, "gap_tol")
            if not loss.has_dual:
                raise ValueError(f"gap_tol needs a loss with a dual, unlike {type(loss).__name__}")
        self.threads = read_threads(threads)
        limits = read_limits(max_iter, max_time, callback, self.method.max_iter)
        self.limits = (gap_tol, *limits, verbose)
        self.has_gap_tol = gap_tol is not None
        # On a path, a kernel's proposals could not show, time or count the method's own iterations.
        watched = verbose or callback is not None or max_time is not None
        steered = loss.save_hessian == "thesis" or self.options != self.method.options()
        self.may_propose = self.method is TUNED and not (watched or steered or limits[0] < FEW)
        self.may_approach = self.method is TUNED and not steered

    def bind(self, penalty: Any) -> BoundPenalty:
        """The penalty on the loss's variables, if the method can take the pair."""
        penalty = penalty if isinstance(penalty, Penalty) else L1(penalty)
        bound = penalty.bind(self.loss.layout)
        if refusal := self.method.refuses(self.loss, bound, self.options):
            raise Refusal(f"method {self.method_name!r} cannot take {refusal}")
        return bound

    def expect(self, solves: int) -> None:
        if self.method is TUNED:
            self.loss = self.loss.for_solves(solves, self.tol)

    def first_point(self, penalty: BoundPenalty, x0: Any) -> LossPoint:
        if x0 is None:
            return self.loss.at(self.loss.origin(penalty))
        parts = (x0.x, x0.intercept) if isinstance(x0, Result) else (x0,)
        return self.loss.at(penalty.nearest_allowed(self.loss.layout.pack(*parts)))

    def run(
        self, start: LossPoint, penalty: BoundPenalty, started: float
    ) -> tuple[Result, LossPoint]:
        """The result, and its point for the next solve."""
        propose = start.loss.proposer(penalty) if self.may_approach else None
        if propose and self.may_propose:
            start = start.loss.at(propose(start, penalty))  # the method proves it, or goes on
        point, monitor = starting_point(start, penalty), Monitor(started, *self.limits)
        run = run_with_approach if self.may_approach and propose is None else self.method.run
        return conclude(monitor, run(point, self.tol, self.options))


def read_threads(threads: int | None) -> int | None:
    return None if threads is None else as_count(threads, "threads", 1, threading.MOST)


def read_limits(
    max_iter: int | None, max_time: float | None, callback: Any, usual_max_iter: int
) -> tuple[int, float | None, Callable[[Progress], object] | None]:
    if not (callback is None or callable(callback)):
        raise ValueError(f"callback must be a function, not {callback!r}")
    return (
        usual_max_iter if max_iter is None else as_count(max_iter, "max_iter"),
        None if max_time in (None, float("inf")) else as_number(max_time, "max_time"),
        callback,
    )


def conclude(monitor: Monitor, iterates: Iterator[Iterate]) -> tuple[Result, LossPoint]:
    """Run the iterates to their end: the result, and its point."""
    try:
        last, status, message = monitor.run(iterates)
    finally:
        if isinstance(iterates, Generator):  # it may hold a thread
            iterates.close()
    point = last.point.widened()
    (x, intercept), layout = point.unpacked(), point.problem.loss.layout
    result = Result(
        x=x,
        intercept=intercept,
        objective=point.objective,
        gap=point.gap,
        status=status,
        message=message,
        iterations=len(monitor.history) - 1,
        seconds=time.perf_counter() - monitor.started,
        threads=threading.current(),
        counts=point.problem.tally.counts,
        hessian=point.problem.tally.hessian,
        history=monitor.history,
        feature_names=layout.feature_names,
        scales=layout.scales,
    )
    return result, point.smooth


def warn_of_failures(failures: list[Result], fits: int = 1) -> None:
    """Of so many fits, these did not converge."""
    if (collected := FAILURES.get()) is not None:
        collected.extend(failures)
    elif failures:
        several = f"{len(failures)} of the fits did not converge; the first"
        message = f"{several if fits > 1 else 'not converged'}: {failures[0].message}"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
