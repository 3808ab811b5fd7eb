"""One solver's process: reads requests on stdin and answers on stdout, a JSON line each.

Imports, compilation and changes of layout are paid for once, here. Each request runs in a fork
that a timer kills when a solve passes its limit, so a time-out loses none of that work.
"""

import importlib
import json
import os
import signal
import sys
import time
import traceback
import warnings
from functools import lru_cache
from pathlib import Path
from typing import Any, NoReturn, TextIO

import adapters
import numpy as np
import problems
from problems import ACCURACY, Case
from variants import ESTIMATOR, LAYOUTS, OURS, VARIANTS, Variant

# farsa is absent: imported before the fork, it would notice the fork and use one thread.
MODULES = {
    "liblinear": "liblinear.liblinearutil",
    "scikit-learn": "sklearn.linear_model",
    ESTIMATOR: "sklearn.linear_model",
    "skglm": "skglm",
    "glum": "glum",
    "adelie": "adelie",
    "celer": "celer",
}
# Only these run before the fork: they need Numba, and start no OpenMP pool for a fork to break.
COMPILED_ON_USE = ("liblinear", "skglm")
USE_OPENMP = (*OURS, "glum", "adelie")


def repeats(seconds: float, contender: bool) -> int:
    """Further runs: many when they are short, fewer for a solver far behind the leader."""
    if not contender:
        return min(3, int(0.1 / seconds))
    return max(min(20, int(0.1 / seconds)), min(3, int(1.0 / seconds)))


def warm_up(variant: Variant, loss: str) -> None:
    rng = np.random.default_rng(0)
    X = rng.standard_normal((200, 20)) + rng.standard_normal((200, 1))
    y = np.sign(X[:, 0] - X[:, 1] + rng.standard_normal(200))
    case = problems.make_case(LAYOUTS[variant.layout](X), y, f"{loss}-max/20")
    variant.adapter(case)(variant.tolerances[:6][-1])


def timed(run: adapters.Run, tol: float | None, limit: float) -> tuple[float, np.ndarray]:
    signal.setitimer(signal.ITIMER_REAL, limit)  # with no handler, it stops compiled code too
    start = time.perf_counter()
    x = run(tol)
    seconds = time.perf_counter() - start
    signal.setitimer(signal.ITIMER_REAL, 0)
    return seconds, x


def climb(variant: Variant, case: Case, request: dict[str, Any], out: TextIO) -> None:
    """Tighten the tolerance until the solver arrives, then repeat that run for its best time."""
    warm_up(variant, case.loss)
    run = variant.adapter(case)
    if variant.solver in USE_OPENMP:  # BLAS's threads, new in this fork, spin for a while
        time.sleep(0.25)
    target = request["optimum"] * (1 + ACCURACY)

    def measure(rung: int) -> tuple[float, bool]:
        seconds, x = timed(run, variant.tolerances[rung], request["limit"])
        objective = case.objective(x)
        send(out, {"rung": rung, "seconds": seconds, "objective": objective})
        return seconds, objective <= target

    for rung in range(request["rung"], len(variant.tolerances)):
        seconds, arrived = measure(rung)
        if arrived:
            for _ in range(repeats(seconds, contender=seconds < request["close"])):
                measure(rung)
            return
        if seconds > request["give_up"]:  # a tighter tolerance would take longer still
            return


def child(variant: Variant, case: Case, request: dict[str, Any], out: TextIO) -> NoReturn:
    try:
        climb(variant, case, request, out)
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


def send(out: TextIO, message: dict[str, Any]) -> None:
    print(json.dumps(message), file=out, flush=True)


@lru_cache(maxsize=2)
def laid_out(path: str, layout: str) -> tuple[problems.Matrix, np.ndarray]:
    X, y = problems.load(Path(path))
    return LAYOUTS[layout](X), y


def serve(solver: str) -> None:
    # Keep whatever a solver prints out of the answers.
    out = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    cores = os.sched_getaffinity(0)
    importlib.import_module(MODULES.get(solver, "scipy.linalg"))
    os.sched_setaffinity(0, cores)  # importing adelie pins this thread, and so BLAS, to one core
    warnings.simplefilter("ignore")
    variants = {variant.name: variant for variant in VARIANTS if variant.solver == solver}
    if solver in COMPILED_ON_USE:
        for variant in variants.values():
            for loss in variant.losses:
                warm_up(variant, loss)
    send(out, {"exit": 0})

    for line in sys.stdin:
        request = json.loads(line)
        variant = variants[request["variant"]]
        case = Case(*laid_out(request["path"], variant.layout), request["loss"], request["lam"])
        if os.fork() == 0:
            child(variant, case, request, out)
        send(out, {"exit": os.waitstatus_to_exitcode(os.wait()[1])})


if __name__ == "__main__":
    serve(sys.argv[1])
