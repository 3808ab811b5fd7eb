"""One solver's process for models.py. It works as worker.py does: a timed fork for each request."""

import importlib
import json
import os
import signal
import sys
import time
import traceback
import warnings
from contextlib import suppress
from typing import Any, NoReturn, TextIO

import numpy as np
from models_tasks import Task, make_task
from models_variants import VARIANTS, Variant
from problems import ACCURACY
from variants import LAYOUTS
from worker import MODULES, laid_out, repeats, send, timed

SPINNING = 0.25  # seconds for which BLAS's threads stay busy after they start or work


def warm_up(variant: Variant, model: str) -> None:
    rng = np.random.default_rng(0)
    X = rng.standard_normal((200, 20)) + rng.standard_normal((200, 1))
    y = np.sign(X[:, 0] - X[:, 1] + rng.standard_normal(200))
    task = make_task(
        LAYOUTS[variant.layout](np.cov(X.T) if model == "covariance" else X), y, model, 5
    )
    variant.adapter(task)(variant.tolerances[:3][-1])


def climb(variant: Variant, task: Task, request: dict[str, Any], out: TextIO) -> None:
    """Tighten the tolerance until the solver arrives, then repeat that run for its best time."""
    if variant.solver != "glmnet":  # which warms up in its own process
        warm_up(variant, task.model)
    run, optima = variant.adapter(task), np.array(request["optima"])
    time.sleep(SPINNING)
    for tol in variant.tolerances[request["rung"] :]:
        seconds, answer = timed(run, tol, request["limit"])
        error = task.error(answer(), optima)
        if task.model == "covariance":  # its objective uses BLAS
            time.sleep(SPINNING)
        send(out, {"tol": tol, "seconds": seconds, "error": error})
        if error <= ACCURACY:
            for _ in range(repeats(seconds, contender=True)):
                seconds, _ = timed(run, tol, request["limit"])
                send(out, {"tol": tol, "seconds": seconds, "error": error})
            return
        if seconds > request["leader"]:  # a tighter tolerance would take longer still
            return


def child(variant: Variant, task: Task, request: dict[str, Any], out: TextIO) -> NoReturn:
    os.setpgid(0, 0)
    try:
        climb(variant, task, request, out)
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


def serve(solver: str) -> None:
    out = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    cores = os.sched_getaffinity(0)
    importlib.import_module(MODULES.get(solver, "scipy.linalg"))
    os.sched_setaffinity(0, cores)  # importing adelie pins this thread, and so BLAS, to one core
    warnings.simplefilter("ignore")
    variants = {variant.name: variant for variant in VARIANTS if variant.solver == solver}
    if solver == "skglm":  # Numba compiles here, so that every fork has the result
        for variant in variants.values():
            for model in variant.models:
                warm_up(variant, model)
    send(out, {"exit": 0})

    for line in sys.stdin:
        request = json.loads(line)
        variant = variants[request["variant"]]
        data = laid_out(request["path"], variant.layout)
        task = Task(*data, request["model"], np.array(request["lams"]))
        if (fork := os.fork()) == 0:
            child(variant, task, request, out)
        status = os.waitpid(fork, 0)[1]
        with suppress(ProcessLookupError):  # R would go on computing after a time-out
            os.killpg(fork, signal.SIGKILL)
        send(out, {"exit": os.waitstatus_to_exitcode(status)})


if __name__ == "__main__":
    serve(sys.argv[1])
