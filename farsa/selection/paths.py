"""Solutions for a falling sequence of lambdas, each starting from the last."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from farsa.api import Solver, warn_of_failures
from farsa.arrays import Vector, as_count, as_number, as_vector
from farsa.kernels import threads
from farsa.result import Result
from farsa.rows.checks import require_nonnegative
from farsa.selection.fits import Fits
from farsa.selection.following import follow
from farsa.selection.summaries import spell_path
from farsa.terms.loss import Loss, LossPoint
from farsa.terms.penalty import BoundPenalty, Penalty

LAM_RATIO = 1e-3  # of the last lambda to the first, as in scikit-learn
SOLVED = 1e-26  # squared measures below this fraction of the loss are rounding errors
NULL_TOL = 1e-13  # for the fit that gives the first lambda, whose error is about the root of this


@dataclass(frozen=True, repr=False)
class Path:
    """`results[k]` is for the penalty times `lams[k]`, and the lams descend.

    A new path holds only the nonzeros of its solutions, until `results` is asked for.
    """

    lams: Vector
    results: list[Result]

    @property
    def x(self) -> Vector:
        """The solutions, one in each row."""
        return self._stacked(0)

    @property
    def intercepts(self) -> Vector:
        return self._stacked(1)

    @property
    def feature_names(self) -> list[str] | None:
        return result_at(self, 0).feature_names

    def __repr__(self) -> str:
        return spell_path(self.lams, partial(result_at, self))

    def __getattr__(self, name: str) -> list[Result]:
        if name != "results" or "_stored" not in vars(self):
            raise AttributeError(f"'Path' object has no attribute {name!r}")
        results = [result_at(self, index) for index in range(len(self.lams))]
        return vars(self).setdefault("results", results)

    def __getstate__(self) -> dict[str, Any]:
        return {"lams": self.lams, "results": self.results}

    def _stacked(self, part: int) -> Vector:
        if "results" in vars(self):
            return np.array([(result.x, result.intercept)[part] for result in self.results])
        rows = (fits.unpacked(k)[part] for fits, k in vars(self)["_stored"])
        first = next(rows)
        stacked = np.empty((len(self.lams), *np.shape(first)))
        stacked[0] = first
        for index, row in enumerate(rows, 1):
            stacked[index] = row
        return stacked


def stored_path(lams: Vector, stretches: Iterable[Fits]) -> Path:
    """The path of these fits, as far as the lams go."""
    path = object.__new__(Path)
    stored = [(fits, k) for fits in stretches for k in range(len(fits))]
    vars(path).update(lams=lams, _stored=stored[: len(lams)], _built={})
    return path


def result_at(path: Path, index: int) -> Result:
    """`path.results[index]`, without building the others."""
    state = vars(path)
    if "results" in state:
        return path.results[index]
    if index not in state["_built"]:
        fits, k = state["_stored"][index]
        state["_built"][index] = fits.result(k)
    return state["_built"][index]


def iterations_to(path: Path, index: int) -> int:
    """Those of all fits up to this one, which starts from the ones before it."""
    return sum(fits.iterations(k) for fits, k in vars(path)["_stored"][: index + 1])


def path(
    loss: Loss,
    penalty: Any = 1.0,
    *,
    lams: Any = None,
    n_lams: int = 100,
    lam_ratio: float | None = None,
    stop: Callable[[Result], object] | None = None,
    progress: bool | None = None,
    **settings: Any,
) -> Path:
    """Minimise loss + lam * penalty for each lam, from the largest down.

    Args:
        lams: the multipliers. By default `n_lams` of them, evenly spaced in the logarithm, from the
            smallest that zeroes every penalised variable down to `lam_ratio` (1e-3) times that.
        stop: called with each result; return True to end the path with it.
        progress: show a bar. By default, one appears in a terminal after a second.
        settings: those of `solve`, but for x0. Limits hold for each lambda.
    """
    solver = Solver(loss, **settings)
    bound, stretches, count = bind_for_path(solver, penalty), [], 0
    if not (stop is None or callable(stop)):
        raise ValueError(f"stop must be a function, not {stop!r}")
    with threads.limit(solver.threads):
        lams, start = choose_lams(loss, bound, lams, n_lams, lam_ratio)
        with progress_bar(len(lams), progress) as advance:
            for fits in follow(solver, bound, lams, start, may_stop=stop is not None):
                stretches.append(fits)
                advance(len(fits))
                last = None if stop is None else _first_stop(fits, stop)
                count += len(fits) if last is None else last + 1
                if last is not None:
                    break
    warn_of_failures([fits.failure for fits in stretches if fits.failure], count)
    return stored_path(lams[:count], stretches)


def bind_for_path(solver: Solver, penalty: Any) -> BoundPenalty:
    try:
        return solver.bind(penalty)
    except ValueError as error:
        if isinstance(penalty, Penalty) or " entries, but " not in str(error):
            raise
        raise ValueError(f"{error}; for a grid of lambdas, write lams=") from None


def _first_stop(fits: Fits, stop: Callable[[Result], object]) -> int | None:
    for index in range(len(fits)):
        if stop(fits.result(index)):
            return index
    return None


def choose_lams(
    loss: Loss, penalty: BoundPenalty, lams: Any, count: int, ratio: float | None
) -> tuple[Vector, LossPoint | None]:
    """The descending multipliers, and the fit at the first if it took one to find them."""
    if lams is not None:
        lams = as_vector(lams, "lams")
        if not len(lams):
            raise ValueError("lams is empty")
        require_nonnegative(lams, "lams")
        return np.sort(lams)[::-1].copy(), None
    count = as_count(count, "n_lams", 1)
    ratio = LAM_RATIO if ratio is None else as_number(ratio, "lam_ratio", strict=True)
    if ratio > 1:
        raise ValueError(f"lam_ratio must be at most 1, not {ratio!r}")
    if not (penalty.pressure(-np.ones(loss.n)).any() or penalty.pressure(np.ones(loss.n)).any()):
        raise ValueError(
            "the penalty has no l1 or group weight that could zero a variable: give lams"
        )
    null = _null_fit(loss, penalty)
    # Where only rounding errors want to move any variable, any lambda will do.
    noise = SOLVED * abs(null.value - (loss.floor or 0.0)) * null.scales()
    pulls = null.gradient * (null.x == 0) * (abs(null.gradient) > np.sqrt(noise))
    largest = float(penalty.pressure(pulls).max()) or 1.0
    return largest * ratio ** (np.arange(count) / max(count - 1, 1)), null


def _null_fit(loss: Loss, penalty: BoundPenalty) -> LossPoint:
    """The best point with every penalised variable at 0."""
    origin = loss.at(loss.origin(penalty))
    null_penalty = penalty.scaled(np.inf, unless=origin.x != 0)
    scales = origin.scales()
    if scales.min() > 0:  # usually the origin is that point, and a solve would only confirm it
        _, beta, phi = null_penalty.measures(origin.x, origin.gradient, scales)
        if beta * beta + phi * phi <= SOLVED * abs(origin.value - (loss.floor or 0.0)):
            return origin
    return Solver(loss, tol=NULL_TOL).run(origin, null_penalty, time.perf_counter())[1]


@contextmanager
def progress_bar(total: int, wanted: bool | None) -> Iterator[Callable[[int], object]]:
    """A function to call with each number of lambdas done."""
    in_terminal = sys.stderr is not None and getattr(sys.stderr, "isatty", bool)()
    if not (in_terminal if wanted is None else wanted):
        yield lambda count: None
        return
    from tqdm import tqdm  # slow to import, and most programs never need it

    with tqdm(total=total, unit="lambda", delay=0 if wanted else 1, leave=False) as bar:
        yield bar.update
