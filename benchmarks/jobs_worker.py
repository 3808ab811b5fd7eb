"""One solver's process for jobs.py."""

import sys
import time
from dataclasses import replace
from functools import partial
from importlib import import_module

import forks
import numpy as np
import scipy.sparse as sp
from forks import SPINNING, Message, Send, timed
from jobs_tasks import Job, make_job
from jobs_variants import VARIANTS, Variant
from variants import LAYOUTS


def warm_up(variant: Variant, model: str, is_sparse: bool) -> None:
    X, y = forks.toy_data()
    y = y + 1 if model == "poisson" else np.arange(len(y)) % 3.0 if model == "multinomial" else y
    X = LAYOUTS[variant.layout(is_sparse)](sp.csr_matrix(X) if is_sparse else X)
    variant.adapter(replace(make_job(X, y, model, 3), fold_count=3))(None)


def measure(variant: Variant, job: Job, request: Message, send: Send) -> None:
    if variant.solver != "glmnet":  # which warms up in its own process
        warm_up(variant, job.model, sp.issparse(job.X))
    run = variant.adapter(job)
    time.sleep(SPINNING)
    seconds, answer = timed(run, None, request["limit"])
    seconds = forks.best_time(run, seconds, contender=seconds < request["close"])
    fits, result = answer(), {"status": "arrived", "seconds": seconds}
    if fits is not None and len(fits[0]) < len(job.lams):
        result["status"] = "ended early"
    elif fits is not None:
        result["error"] = job.error(fits, np.array(request["optima"]))
    send(result)


def main(solver: str) -> None:
    variants = {variant.name: variant for variant in VARIANTS if variant.solver == solver}

    def prepare(request: Message) -> partial[None]:
        variant, model = variants[request["variant"]], request["model"]
        if solver == "skglm":  # what Numba compiles must outlast the fork
            warm_up(variant, model, request["is_sparse"])
        data = forks.laid_out(request["path"], variant.layout(request["is_sparse"]))
        return partial(measure, variant, Job(*data, model, np.array(request["lams"])), request)

    def import_first() -> None:
        if solver == "farsa":  # its estimators need this, which would cost each fork a second
            import_module("sklearn.linear_model")

    forks.serve(solver, import_first, prepare)


if __name__ == "__main__":
    main(sys.argv[1])
