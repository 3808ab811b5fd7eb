"""From scikit-learn's `tol`, `max_iter` and `n_jobs` to farsa's solves, and back to its warning.

scikit-learn's solvers leave an error of about `tol` in the coefficients. farsa's `tol` bounds the
error in the objective, which goes as the square of that. So a given `tol` is squared, and where the
objective has too few digits to show the square, further steps go on until x stops moving.
"""

import math
import numbers
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from sklearn import exceptions

import farsa
from farsa.algorithm.tuned.stopping import SMALLEST_TOL
from farsa.api import FAILURES, warn_of_failures
from farsa.arrays import Vector
from farsa.estimators.shared.parameters import number
from farsa.result import Progress, Result

# The default is for the objective. Its type, which cloning and pickling keep, tells it from a
# user's 1e-10, which is for the coefficients.
TOL = np.float64(1e-10)
MAX_ITER = 1000
FOLD_TOL = 1e-6  # the default for a fold, as in `cross_validate`; it halves the time of TOL
# Nanoseconds of products. Below that, more digits cost next to nothing, and a fold soon ends.
CHEAP_FOLD = 1e6
MARGIN = 0.01  # times the square; it turns scikit-learn's default of 1e-4 into farsa's
MOST_REFINEMENTS = 10  # Newton's steps from so close a point need two or three
# Programs filter scikit-learn's warning by how it begins.
AT_LIMIT = "Objective did not converge. You might want to increase the number of iterations."


class ConvergenceWarning(farsa.ConvergenceWarning, exceptions.ConvergenceWarning):  # type: ignore[misc]
    """A filter for either library's warning catches it."""


@contextmanager
def collected_failures() -> Iterator[list[Result]]:
    """The solves within, on this thread, list their failures here and give no warning."""
    failures: list[Result] = []
    token = FAILURES.set(failures)
    try:
        yield failures
    finally:
        FAILURES.reset(token)


@contextmanager
def one_warning(stacklevel: int = 4) -> Iterator[list[Result]]:
    """For all the solves of a fit. The default `stacklevel` points at the caller of `fit`."""
    with collected_failures() as failures:
        yield failures
    if failures:
        first = failures[0]
        opening = AT_LIMIT if first.status == "max_iter" else "Objective did not converge."
        which = f"Of {len(failures)} such fits, the first" if len(failures) > 1 else "The fit"
        warnings.warn(f"{opening} {which} ended: {first.message}", ConvergenceWarning, stacklevel)


def is_default(tol: Any) -> bool:
    return type(tol) is type(TOL) and bool(tol == TOL)


def as_start(x: Vector, intercept: Any) -> Result:
    """`solve` takes an intercept to start from only as part of a result."""
    return Result(x, intercept, math.nan, None, "max_iter", "", 0, 0.0, 1, {}, None, [])


@dataclass(frozen=True)
class Solving:
    settings: dict[str, Any]  # of `solve`, `path` and `cross_validate`
    step_tol: float | None  # the relative change in x that ends the further steps, if any are due
    verbose: bool

    @classmethod
    def read(cls, tol: Any, max_iter: Any, n_jobs: Any = None, verbose: Any = False) -> Self:
        if not (n_jobs is None or (isinstance(n_jobs, numbers.Integral) and n_jobs != 0)):
            raise ValueError(f"n_jobs must be None or a whole number other than 0, not {n_jobs!r}")
        threads = None if n_jobs is None or int(n_jobs) < 0 else n_jobs
        wanted = TOL if is_default(tol) else MARGIN * min(number(tol, "tol"), 1.0) ** 2
        settings = {"tol": max(wanted, SMALLEST_TOL), "max_iter": max_iter, "threads": threads}
        return cls(settings, tol if wanted <= SMALLEST_TOL else None, bool(verbose))

    @classmethod
    def of(cls, estimator: Any) -> Self:
        n_jobs, verbose = (getattr(estimator, name, None) for name in ("n_jobs", "verbose"))
        return cls.read(estimator.tol, estimator.max_iter, n_jobs, verbose)

    @property
    def path_settings(self) -> dict[str, Any]:
        return self.settings | {"progress": self.verbose}

    def for_folds(self, work: float) -> "Solving":
        """For paths of about `work` nanoseconds each, that only rank their fits."""
        if work > CHEAP_FOLD and is_default(self.settings["tol"]):
            return replace(self, settings=self.settings | {"tol": FOLD_TOL})
        return self

    def fold_settings(self, work: float, poll: Callable[[], None]) -> dict[str, Any]:
        """For one of those paths, beside the others."""
        settings = self.for_folds(work).path_settings | {"threads": None}
        return settings | {"stop": lambda _: poll()} if work > CHEAP_FOLD else settings

    def solve(self, loss: Any, penalty: Any, start: Any = None, callback: Any = None) -> Result:
        watching = {"verbose": self.verbose, "callback": callback}
        result = farsa.solve(loss, penalty, x0=start, **watching, **self.settings)
        return self.refined(loss, penalty, result)

    def refined(self, loss: Any, penalty: Any, result: Result) -> Result:
        """The further steps. They start from a proved optimum, so only `max_iter` can fail them."""
        step_tol, last = self.step_tol, result.x
        if step_tol is None or not result.converged:
            return result

        def has_settled(progress: Progress) -> bool:
            nonlocal last
            change, last = abs(progress.x - last).max(), progress.x
            return progress.iteration > 0 and bool(change <= step_tol * abs(last).max())

        most = self.settings["max_iter"]
        left = (MAX_ITER if most is None else most) - result.iterations
        settings: dict[str, Any] = self.settings | {
            "tol": 0.0,
            "max_iter": min(left, MOST_REFINEMENTS),
        }
        with collected_failures():
            closer = farsa.solve(loss, penalty, x0=result, callback=has_settled, **settings)
        if closer.status == "max_iter" and left < MOST_REFINEMENTS:
            warn_of_failures([replace(closer, message=f"reached max_iter = {most}")])
        return replace(
            closer,
            status=result.status,
            iterations=result.iterations + closer.iterations,
            history=result.history[:-1] + closer.history,
        )
