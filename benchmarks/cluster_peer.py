"""dask-ml's side of cluster.py: a JSON line for each solver, after ever longer runs of it."""

import json
import math
import sys
import time
import warnings
from typing import Any

from cluster_rows import BLOCKS, objective, on_a_cluster
from dask_ml.linear_model import LogisticRegression
from problems import ACCURACY

GROWTH = 1.5  # of the iterations, from one run to the next


def settings(rows: int) -> dict[str, tuple[str, dict[str, Any]]]:
    """Its solvers that take l1, limited only by iterations. rho suits a block's curvature."""
    exact = {"abstol": 0.0, "reltol": 0.0}
    curvature = rows / BLOCKS / 10
    return {
        "proximal_grad": ("proximal_grad", {}),
        "admm, default rho": ("admm", exact),
        "admm, rho = a tenth of a block's rows": ("admm", exact | {"rho": curvature}),
    }


def main(rows: int, lam: float, optimum: float, limit: float) -> None:
    warnings.simplefilter("ignore")
    with on_a_cluster(rows) as (X, y):
        labels = (y > 0).persist()
        for name, (solver, options) in settings(rows).items():
            iterations, runs = 2 if solver == "admm" else 6, []
            while not runs or (runs[-1]["error"] > ACCURACY and runs[-1]["seconds"] < limit):
                model = LogisticRegression(
                    penalty="l1",
                    C=1 / (lam * rows),
                    fit_intercept=False,
                    tol=0.0,
                    solver=solver,
                    max_iter=iterations,
                    solver_kwargs=options | {"normalize": False},
                )
                start = time.perf_counter()
                x = model.fit(X, labels).coef_
                seconds = time.perf_counter() - start
                runs.append({"seconds": seconds, "error": objective(X, y, lam, x) / optimum - 1})
                if len(runs) > 1 and runs[-1]["error"] == runs[-2]["error"]:
                    break  # it stopped by itself
                iterations = math.ceil(GROWTH * iterations)
            print(json.dumps({"name": name, "runs": runs}), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]), *map(float, sys.argv[2:]))
