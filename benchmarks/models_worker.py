"""One solver's process for models.py."""

import sys
import time
from functools import partial

import forks
import numpy as np
from forks import SPINNING, Message, Send, timed
from models_tasks import Task, make_task
from models_variants import VARIANTS, Variant
from problems import ACCURACY
from variants import LAYOUTS

REPEATING = 4.0  # seconds, to outlast a slow spell of a shared machine


def warm_up(variant: Variant, model: str) -> None:
    X, y = forks.toy_data()
    X = LAYOUTS[variant.layout](X)
    variant.adapter(make_task(X, y, model, 5))(variant.tolerances[:3][-1])


def climb(variant: Variant, task: Task, request: Message, send: Send) -> None:
    """Tighten the tolerance until the solver arrives, then repeat that run for its best time."""
    if variant.solver != "glmnet":  # which warms up in its own process
        warm_up(variant, task.model)
    run, optima = variant.adapter(task), np.array(request["optima"])
    time.sleep(SPINNING)
    for tol in variant.tolerances[request["rung"] :]:
        seconds, answer = timed(run, tol, request["limit"])
        error = task.error(answer(), optima)
        send({"tol": tol, "seconds": seconds, "error": error})
        if error <= ACCURACY:
            for _ in range(int(REPEATING / seconds) if seconds < 1 else 0):
                seconds, _ = timed(run, tol, request["limit"])
                send({"tol": tol, "seconds": seconds, "error": error})
            return
        if seconds > request["leader"]:  # a tighter tolerance would take longer still
            return


def main(solver: str) -> None:
    variants = {variant.name: variant for variant in VARIANTS if variant.solver == solver}

    def compile_first() -> None:
        for variant in variants.values() if solver == "skglm" else ():  # it needs Numba
            for model in variant.models:
                warm_up(variant, model)

    def prepare(request: Message) -> partial[None]:
        variant = variants[request["variant"]]
        data = forks.laid_out(request["path"], variant.layout)
        task = Task(*data, request["model"], np.array(request["lams"]))
        return partial(climb, variant, task, request)

    forks.serve(solver, compile_first, prepare)


if __name__ == "__main__":
    main(sys.argv[1])
