"""How each solver of graphs.py is called, in the manner of models_adapters.py."""

import subprocess
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from graphs_cases import Graph
from variants import ladder

Answer = Callable[[], np.ndarray]
Run = Callable[[float], Answer]

PEERS = ("glasso", "huge", "scikit-learn")
SWEEPS = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 25, 32, 40, 50, 64, 100)


def farsa(graph: Graph) -> Run:
    import farsa

    def run(tol: float) -> Answer:
        lam = graph.lam * (1 - np.eye(len(graph.S))) if graph.free_diagonal else graph.lam
        result = farsa.solve(farsa.InverseCovariance(graph.S), lam, tol=tol)
        return lambda: result.x

    return run


def in_r(graph: Graph, package: str) -> Run:
    """An R process holds S and has warmed up; the timed call costs two lines on a pipe."""
    free = graph.free_diagonal and package == "glasso"  # huge always penalises the diagonal
    command = ["Rscript", Path(__file__).with_name("graphs_peers.R"), package]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def exchange(verb: str, argument: object) -> None:
        print(verb, argument, sep="\n", file=process.stdin, flush=True)
        if process.stdout.readline() != "done\n":
            raise RuntimeError(f"{package} failed; its error is above")

    with tempfile.NamedTemporaryFile() as file:
        np.append([len(graph.S), graph.lam, free], graph.covariance_for(free)).tofile(file.name)
        exchange("read", file.name)

    def answer() -> np.ndarray:
        with tempfile.NamedTemporaryFile() as file:
            exchange("write", file.name)
            return np.fromfile(file.name).reshape(graph.S.shape)

    def run(tol: float) -> Answer:
        exchange("fit", tol)
        return answer

    return run


def scikit_learn(graph: Graph, inner_tol: float) -> Run:
    """It needs so few sweeps that their number is a finer setting than a tolerance."""
    from sklearn.covariance import graphical_lasso

    S = graph.covariance_for(free_diagonal=True)

    def run(sweeps: float) -> Answer:
        _, X = graphical_lasso(S, graph.lam, tol=1e-14, enet_tol=inner_tol, max_iter=sweeps)
        return lambda: X

    return run


class Variant(NamedTuple):
    adapter: Callable[[Graph], Run]
    tolerances: Sequence[float]  # loosest first


# A solver's later variants are slower, and are tried if the earlier fail or stay short.
VARIANTS = {
    "farsa": [Variant(farsa, [1e-6])],
    "glasso": [Variant(partial(in_r, package="glasso"), ladder(-1, -10))],
    "huge": [Variant(partial(in_r, package="huge"), [1e-4])],  # it has no other
    "scikit-learn": [
        Variant(partial(scikit_learn, inner_tol=inner), SWEEPS) for inner in (1e-4, 1e-6)
    ],
}
