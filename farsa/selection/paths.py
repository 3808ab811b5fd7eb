"""Solutions for a falling sequence of lambdas, each starting from the last."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from farsa.api import Solver, warn_unless_converged
from farsa.arrays import Vector, as_count, as_number, as_vector
from farsa.kernels import threads
from farsa.losses.base import Loss, LossPoint
from farsa.losses.checks import require_nonnegative
from farsa.penalties.base import BoundPenalty
from farsa.result import Result
from farsa.selection.look_ahead import Draft, look_ahead, trend_after

LAM_RATIO = 1e-3


@dataclass(frozen=True)
class Path:
    """`results[k]` is for the penalty times `lams[k]`, and the lams descend."""

    lams: Vector
    results: list[Result] = field(repr=False)

    @property
    def x(self) -> Vector:
        """The solutions, one in each row."""
        return np.array([result.x for result in self.results])

    @property
    def intercepts(self) -> Vector:
        return np.array([result.intercept for result in self.results])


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
    bound, results = solver.bind(penalty), []
    if not (stop is None or callable(stop)):
        raise ValueError(f"stop must be a function, not {stop!r}")
    with threads.limit(solver.threads):
        lams, start = choose_lams(loss, bound, lams, n_lams, lam_ratio)
        with progress_bar(len(lams), progress) as bar:
            for result in follow(solver, bound, lams, start):
                results.append(result)
                bar.update()
                if stop is not None and stop(result):
                    break
    warn_unless_converged(*results)
    return Path(lams[: len(results)], results)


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
    if not (penalty.pressure(np.ones(loss.n)).any() or penalty.pressure(-np.ones(loss.n)).any()):
        raise ValueError(
            "the penalty has no l1 or group weight that could zero a variable: give lams"
        )
    origin = loss.origin(penalty)
    null_penalty = penalty.scaled(np.inf, unless=origin != 0)
    _, null = Solver(loss, tol=1e-13).run(loss.at(origin), null_penalty, time.perf_counter())
    # Where no variable wants to move at all, any lambda will do.
    largest = float(penalty.pressure(null.gradient * (null.x == 0)).max()) or 1.0
    return np.geomspace(largest, largest * ratio, count), null


def follow(
    solver: Solver, penalty: BoundPenalty, lams: Vector, start: LossPoint | None = None
) -> Iterator[Result]:
    memory: dict[str, Any] = {}
    drafts: list[Draft] = []
    is_saved = False
    solver.expect(len(lams))
    if start is not None and start.loss is not solver.loss:
        start = solver.loss.at(start.x)
    try:
        for index, lam in enumerate(lams):
            scaled = penalty.scaled(lam)
            earlier = start or solver.first_point(scaled, None)
            if is_saved and not drafts:  # CG's products would outweigh the reads of X
                drafts = look_ahead(solver, penalty, lams[index - 1 :], earlier, memory["trend"])
            if drafts:
                draft = drafts.pop(0)
                memory.clear()
                memory, started = draft.memory, time.perf_counter() - draft.result.seconds
                result, start = solver.run(draft.point, scaled, started, memory, draft.result)
                memory.clear()
            else:
                result, start = solver.run(earlier, scaled, time.perf_counter(), memory)
            yield result
            is_saved = result.hessian is not None and result.hessian.saved
            memory["trend"] = trend_after(lams, index, start.x - earlier.x)
    finally:
        memory.clear()  # it is part of a cycle, and holds a copy of the working set's columns


def progress_bar(total: int, wanted: bool | None) -> Any:
    from tqdm import tqdm  # slow to import, and most programs never need it

    hidden = None if wanted is None else not wanted
    return tqdm(total=total, unit="lambda", disable=hidden, delay=0 if wanted else 1, leave=False)
