"""How farsa's cross-validation scales with the threads, the rows and the folds."""

import tracemalloc
from dataclasses import replace

import forks
import jobs_adapters
import numpy as np
import problems
from jobs_adapters import Answer
from jobs_tasks import Job

GROWTH = 10
FEW_FOLDS = 5
MORE_ROWS = ("diamonds", "a9a")  # tall enough that a tenth is still more than a call's overhead
MORE_FOLDS = ("housing", "cpusmall", "splice", "RELATHE-word")  # quick enough for so many


def _timed(job: Job, **settings: int) -> tuple[float, Answer]:
    """The best of several cross-validations, if they are short."""
    run = jobs_adapters.farsa(job, validate=True, **settings)
    seconds, answer = forks.timed(run, None, forks.UNLIMITED)
    return forks.best_time(run, seconds, contender=True), answer


def _peak_bytes(job: Job) -> int:
    run = jobs_adapters.farsa(job, validate=True)
    tracemalloc.start()
    run(None)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def threads(job: Job) -> dict[str, object]:
    seconds, answers = zip(*(_timed(job, threads=count) for count in (1, 2)), strict=True)
    one, two = ([part.tobytes() for part in answer()] for answer in answers)
    return {"seconds": seconds, "identical": one == two}


def growth(job: Job, name: str) -> dict[str, dict[str, list[float]]]:
    """Under "rows" and "folds", where the set suits: each figure before and after."""
    pairs, height = {}, len(job.y)
    if name in MORE_ROWS:
        rows = np.sort(np.random.default_rng(0).permutation(height)[: height // GROWTH])
        pairs["rows"] = replace(job, X=job.X[rows], y=job.y[rows]), job
    if name in MORE_FOLDS:
        pairs["folds"] = [replace(job, fold_count=n) for n in (FEW_FOLDS, GROWTH * FEW_FOLDS)]
    return {
        what: {
            "seconds": [_timed(each)[0] for each in pair],
            "peak": [_peak_bytes(each) for each in pair],
            "bytes": [problems.size_in_bytes(each.X) for each in pair],
        }
        for what, pair in pairs.items()
    }
