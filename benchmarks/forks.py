"""A solver's process: it reads requests on stdin and answers on stdout, a JSON line each.

Imports, compilation and changes of layout are paid for once. Each request runs in a fork that a
timer kills when a solve passes its limit, so a time-out loses none of that work.
"""

import importlib
import json
import os
import signal
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import problems
from variants import ESTIMATOR, LAYOUTS

Message = dict[str, Any]
Send = Callable[[Message], None]
Answer = TypeVar("Answer")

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
UNLIMITED = 0.0  # as a limit for `timed`
SPINNING = 0.25  # seconds for which BLAS's threads stay busy after they start or work


def serve(
    solver: str,
    compile_first: Callable[[], None],
    prepare: Callable[[Message], Callable[[Send], None]],
) -> None:
    """`prepare` turns a request into the job for its fork."""
    # Keep whatever a solver prints out of the answers.
    out = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)

    def send(message: Message) -> None:
        print(json.dumps(message), file=out, flush=True)

    cores = os.sched_getaffinity(0)
    importlib.import_module(MODULES.get(solver, "scipy.linalg"))
    os.sched_setaffinity(0, cores)  # importing adelie pins this thread, and so BLAS, to one core
    warnings.simplefilter("ignore")
    compile_first()
    send({"exit": 0})
    for line in sys.stdin:
        send({"exit": _in_a_fork(prepare(json.loads(line)), send)})


def _in_a_fork(job: Callable[[Send], None], send: Send) -> int:
    if (fork := os.fork()) == 0:
        os.setpgid(0, 0)
        try:
            job(send)
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)
    status = os.waitpid(fork, 0)[1]
    with suppress(ProcessLookupError):  # R would go on computing after a time-out
        os.killpg(fork, signal.SIGKILL)
    return os.waitstatus_to_exitcode(status)


def timed(run: Callable[[Any], Answer], tol: float | None, limit: float) -> tuple[float, Answer]:
    signal.setitimer(signal.ITIMER_REAL, limit)  # with no handler, it stops compiled code too
    start = time.perf_counter()
    answer = run(tol)
    seconds = time.perf_counter() - start
    signal.setitimer(signal.ITIMER_REAL, 0)
    return seconds, answer


def repeats(seconds: float, contender: bool) -> int:
    """Further runs: many when they are short, fewer for a solver far behind the leader."""
    if not contender:
        return min(3, int(0.1 / seconds))
    return max(min(20, int(0.1 / seconds)), min(3, int(1.0 / seconds)))


def best_time(run: Callable[[None], object], first: float, contender: bool) -> float:
    """Of a first run and its repeats, at the default tolerance."""
    return min([first, *(timed(run, None, UNLIMITED)[0] for _ in range(repeats(first, contender)))])


@lru_cache(maxsize=2)
def laid_out(path: str, layout: str) -> tuple[problems.Matrix, np.ndarray]:
    X, y = problems.load(Path(path))
    return LAYOUTS[layout](X), y


def toy_data() -> tuple[np.ndarray, np.ndarray]:
    """For warming up."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((200, 20)) + rng.standard_normal((200, 1))
    return X, np.sign(X[:, 0] - X[:, 1] + rng.standard_normal(200))
