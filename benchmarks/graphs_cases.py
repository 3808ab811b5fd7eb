"""The problems of graphs.py, with an objective that trusts no solver."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import large_problems
import numpy as np
from scipy.io import loadmat
from threadpoolctl import threadpool_limits


class Case(NamedTuple):
    name: str
    size: int
    lam: float


CORRELATED = ("Yale", "warpPIE10P", "GLIOMA", "gasoline", "Fashion-MNIST")
CASES = [
    Case("ER_692", 692, 0.5),
    Case("unscaled", 100, 0.1),
    *(Case(name, 100, lam) for name in CORRELATED for lam in (0.7, 0.05)),
    *(Case(name, 400, 0.2) for name in CORRELATED),
    Case("Fashion-MNIST", 780, 0.05),
    Case("Yale", 1024, 0.5),
    Case("GLIOMA", 2000, 0.7),
    Case("warpPIE10P", 2000, 0.1),
]


@dataclass(frozen=True)
class Graph:
    """Minimise tr(S X) - log det X + lam times the l1 norm of X, perhaps without its diagonal."""

    S: np.ndarray
    lam: float
    free_diagonal: bool

    def covariance_for(self, free_diagonal: bool) -> np.ndarray:
        """The S that gives the same problem to a solver with this convention."""
        return self.S + (free_diagonal - self.free_diagonal) * self.lam * np.eye(len(self.S))

    def objective(self, X: np.ndarray) -> float:
        X = (X + X.T) / 2
        try:
            with threadpool_limits(1):  # or BLAS's threads would spin during the next timed run
                factor = np.linalg.cholesky(X)
        except np.linalg.LinAlgError:
            return np.inf
        linear = np.sum(self.covariance_for(False) * X) + self.lam * abs(X).sum()
        return float(linear - 2 * np.log(factor.diagonal()).sum())


def make_graph(folder: Path, case: Case) -> Graph:
    if case.name == "ER_692":
        S = loadmat(folder / "mat" / "ER_692.mat")["S"]
    elif case.name == "unscaled":
        X = np.random.default_rng(0).standard_normal((31, case.size))
        S = np.cov((X * np.linspace(1, 10, case.size)).T)
    else:
        X = _read(folder, case.name)
        S = np.corrcoef(X[:, np.ptp(X, axis=0) > 0][:, : case.size].T)
    return Graph(np.ascontiguousarray(S + S.T) / 2, case.lam, case.name == "unscaled")


def _read(folder: Path, name: str) -> np.ndarray:
    if name == "Fashion-MNIST":
        return large_problems.fashion()[0]
    if name == "gasoline":  # the first column is the response
        return np.loadtxt(folder / "gasoline.csv", delimiter=",", skiprows=1)[:, 1:]
    return loadmat(folder / "mat" / f"{name}.mat")["X"].astype(float)
