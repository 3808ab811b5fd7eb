"""One solver's process for graphs.py."""

import importlib
import sys
import time
from functools import partial

import forks
import numpy as np
from environments import R_PACKAGES
from forks import SPINNING, Message, Send, timed
from graphs_adapters import VARIANTS
from graphs_cases import Graph
from problems import ACCURACY

REPEATING = 0.6  # seconds, to outlast a slow spell of a shared machine


def climb(solver: str, request: Message, send: Send) -> None:
    """Tighten the tolerance until the solver arrives, or its runs add up to twice the limit."""
    adapter, tolerances = VARIANTS[solver][request["variant"]]
    if solver not in R_PACKAGES:  # which warm up in their own process
        adapter(Graph(np.corrcoef(forks.toy_data()[0].T), 0.3, False))(tolerances[0])
        time.sleep(SPINNING)
    graph = Graph(np.load(request["path"]), request["lam"], request["free_diagonal"])
    run, optimum, limit, spent = adapter(graph), request["optimum"], request["limit"], 0.0
    for tol in tolerances:
        try:
            seconds, answer = timed(run, tol, limit)
        except FloatingPointError:  # scikit-learn's, when its matrix is no longer definite
            return send({"failed": True})
        error = (graph.objective(answer()) - optimum) / abs(optimum)
        if error < -ACCURACY / 10:
            raise RuntimeError(f"the optimum is wrong: {solver} is {-error:g} below it")
        send(outcome := {"tol": tol, "seconds": seconds, "arrived": error <= ACCURACY})
        if outcome["arrived"]:
            for _ in range(int(REPEATING / seconds)):
                send(outcome | {"seconds": timed(run, tol, limit)[0]})
        if outcome["arrived"] or (spent := spent + seconds) > 2 * limit:
            return


def main(solver: str) -> None:
    def import_first() -> None:
        if solver == "scikit-learn":
            importlib.import_module("sklearn.covariance")

    forks.serve(solver, import_first, lambda request: partial(climb, solver, request))


if __name__ == "__main__":
    main(sys.argv[1])
