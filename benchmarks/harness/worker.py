"""A solver's process: it reads requests on stdin and answers on stdout, a JSON line each.

A timer kills a run that passes its limit. A Python peer runs each request in a fork, so that this
loses none of its imports, compilation or changes of layout.
"""

import json
import os
import signal
import sys
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from importlib import import_module
from typing import Any

import numpy as np

from benchmarks.harness.timing import repeats, timed, wait_until_idle
from benchmarks.problems import tasks
from benchmarks.problems.losses import response
from benchmarks.problems.tasks import Data, Task
from benchmarks.solvers import Run
from benchmarks.solvers.variants import LAYOUTS

Message = dict[str, Any]
Send = Callable[[Message], None]

NOT_FORKED = ("ours", "r")  # in a fork, farsa would use one thread and R would have to start anew
# Only these warm up before the fork: they need Numba, and start no OpenMP pool for a fork to break.
COMPILED_ON_USE = ("liblinear", "skglm")
LONGEST_WARM_UP = 30.0  # seconds of processor time, for what should take milliseconds


def serve(name: str) -> None:
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # keep whatever a solver prints out of the answers

    def send(message: Message) -> None:
        print(json.dumps(message), file=answers, flush=True)

    cores = os.sched_getaffinity(0)
    module = import_module(f"benchmarks.solvers.{name}")
    os.sched_setaffinity(0, cores)  # importing adelie pins this thread, and so BLAS, to one core
    warnings.simplefilter("ignore")
    for request in map(json.loads, sys.stdin):
        adapter = partial(getattr(module, request["adapter"]), **request["options"])
        X, y = _laid_out(request["file"], request["layout"])
        model, lams = request["model"], np.array(request["lams"])
        task = Task(X, response(model, y), model, lams, request["largest"], request["intercept"])
        if name in COMPILED_ON_USE:
            _attempt(partial(_warm_up, adapter, task, request))
        job = partial(_climb, adapter, task, request, send)
        isolated = _attempt if name in NOT_FORKED else _in_a_fork
        status = isolated(job) if request["tolerances"] else 0
        wait_until_idle()
        send({"exit": status})


def _climb(adapter: Callable[[Task], Run], task: Task, request: Message, send: Send) -> None:
    """Tighten the tolerance until the solver arrives, then repeat that run for its best time."""
    signal.setitimer(signal.ITIMER_VIRTUAL, LONGEST_WARM_UP)  # a signal that counts as a failure
    _warm_up(adapter, task, request)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    run, optima, accuracy = adapter(task), np.array(request["optima"]), request["accuracy"]
    wait_until_idle()
    for tol in request["tolerances"]:
        seconds, answer = timed(partial(run, tol), request["limit"])
        error = None if (fits := answer()) is None else task.error(fits, optima, accuracy)
        arrived = error is None or error < accuracy
        further = repeats(seconds, seconds < request["contends_below"]) if arrived else 0
        seconds = min([seconds, *(timed(partial(run, tol))[0] for _ in range(further))])
        send({"tol": tol, "seconds": seconds, "error": error, "arrived": arrived})
        if arrived or seconds > request["give_up"]:  # a tighter tolerance would take longer still
            return


def _warm_up(adapter: Callable[[Task], Run], task: Task, request: Message) -> None:
    toy = tasks.toy_task(task)
    adapter(replace(toy, X=LAYOUTS[request["layout"]](toy.X)))(request["warm_up_tol"])


@lru_cache(maxsize=3)
def _laid_out(file: str, layout: str) -> Data:
    X, y = tasks.load(file)
    return LAYOUTS[layout](X), y


def _attempt(job: Callable[[], None]) -> int:
    try:
        job()
    except Exception:
        traceback.print_exc(limit=-1)
        return 1
    return 0


def _in_a_fork(job: Callable[[], None]) -> int:
    if (fork := os.fork()) == 0:
        try:
            os.setpgid(0, 0)
            os._exit(_attempt(job))
        finally:
            os._exit(1)
    status = os.waitpid(fork, 0)[1]
    with suppress(ProcessLookupError):  # its own workers would go on after a time-out
        os.killpg(fork, signal.SIGKILL)
    return os.waitstatus_to_exitcode(status)
