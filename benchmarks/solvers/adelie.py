from typing import Any

import adelie as ad
import numpy as np
import scipy.sparse as sp

from benchmarks.problems.tasks import BOUNDS, FOLD_SEED, Fits, Task
from benchmarks.solvers import NO_CAP, Answer, Run, centred, lams_by_steps, with_intercepts

WHOLE_PATH = {"early_exit": False, "max_iters": NO_CAP, "progress_bar": False}
FAMILIES = {  # every other model is Gaussian
    "logistic": lambda y: ad.glm.binomial((y + 1) / 2),
    "poisson": ad.glm.poisson,
    "multitask": lambda y: ad.glm.multigaussian(np.ascontiguousarray(y)),
    "cox": lambda y: ad.glm.cox(np.zeros(len(y)), *y.T.copy(), tie_method="breslow"),
}


def _data(task: Task, cores: int) -> tuple[Any, Any]:
    X = (ad.matrix.sparse if sp.issparse(task.X) else ad.matrix.dense)(task.X, n_threads=cores)
    return X, FAMILIES.get(task.model, ad.glm.gaussian)(task.y)


def _groups(task: Task) -> dict[str, np.ndarray]:
    return {"groups": task.group_starts, "penalty": np.ones(len(task.group_starts))}


def fit(task: Task, cores: int, steps: int = 1) -> Run:
    responses = task.y.shape[1:] if task.model == "multitask" else ()
    lams = lams_by_steps(task, steps) / np.prod(responses)  # it averages over the responses too
    data, options = _data(task, cores), WHOLE_PATH | _groups(task)
    options |= {"lmda_path": lams, "intercept": task.intercept, "n_threads": cores}
    if task.model == "bounds":
        options["constraints"] = [
            ad.constraint.box(*np.c_[list(BOUNDS)]) for _ in task.group_starts
        ]

    def run(tol: float | None) -> Answer:
        for box in options.get("constraints", ()):
            box.clear()  # of the last run's multipliers
        stopping = {} if tol is None else {"tol": tol, "irls_tol": tol, "irls_max_iters": NO_CAP}
        state = ad.grpnet(*data, **options, **stopping)
        return lambda: unpack(state)

    def unpack(state: Any) -> Fits:
        x = state.betas.toarray().reshape(-1, task.X.shape[1], *responses)
        return x[steps - 1 :], np.array(state.intercepts)[steps - 1 :]

    return run


def gram(task: Task) -> Run:
    """BLAS forms the small matrix on all cores."""
    X, y, _ = centred(task)
    options = WHOLE_PATH | _groups(task) | {"lmda_path": task.lams}

    def run(tol: float | None) -> Answer:
        state = ad.gaussian_cov((X.T @ X).T / len(y), y @ X / len(y), tol=tol, **options)
        return lambda: with_intercepts(task, state.betas.toarray())

    return run


def cross_validate(task: Task, cores: int) -> Run:
    data, options = _data(task, cores), WHOLE_PATH | {"n_threads": cores}

    def run(_: float | None) -> Answer:
        found = ad.cv_grpnet(
            *data, min_ratio=task.lams[-1] / task.lams[0], lmda_path_size=len(task.lams),
            n_folds=task.fold_count, seed=FOLD_SEED, **options,
        )  # fmt: skip
        np.testing.assert_allclose(found.lmdas, task.lams, rtol=1e-3)  # it finds its own grid
        ad.grpnet(*data, lmda_path=task.lams[: found.best_idx + 1], **options)
        return lambda: None

    return run
