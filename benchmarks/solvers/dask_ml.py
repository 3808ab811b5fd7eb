"""dask-ml, on a cluster of its own."""

import json
import math
import time
import warnings

from dask_ml.linear_model import LogisticRegression

from benchmarks.problems.cluster_rows import BLOCKS, LAM, objective, on_a_cluster
from benchmarks.problems.tasks import ACCURACY

GROWTH = 1.5  # of the iterations, from one run to the next


def climb(rows: int, optimum: float, limit: float) -> None:
    """Print, for each of its l1 solvers, the seconds and the error of ever longer runs."""
    warnings.simplefilter("ignore")
    exact, found = {"abstol": 0.0, "reltol": 0.0}, {}  # limited only by iterations
    settings = {
        "proximal_grad": ("proximal_grad", {}),
        "admm, default rho": ("admm", exact),
        "admm, rho = a tenth of a block's rows": ("admm", exact | {"rho": rows / BLOCKS / 10}),
    }
    with on_a_cluster(rows) as (X, y):
        labels = (y > 0).persist()
        for name, (solver, options) in settings.items():
            iterations, runs = 2 if solver == "admm" else 6, found.setdefault(name, [])
            while not runs or (runs[-1][0] < limit and runs[-1][1] > ACCURACY):
                model = LogisticRegression(
                    penalty="l1", C=1 / (LAM * rows), fit_intercept=False, tol=0.0, solver=solver,
                    max_iter=iterations, solver_kwargs=options | {"normalize": False},
                )  # fmt: skip
                start = time.perf_counter()
                x = model.fit(X, labels).coef_
                runs.append((time.perf_counter() - start, objective(X, y, x) / optimum - 1))
                if len(runs) > 1 and runs[-1][1] == runs[-2][1]:
                    break  # it stopped by itself
                iterations = math.ceil(GROWTH * iterations)
    print(json.dumps(found))
