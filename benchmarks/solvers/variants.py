"""The solvers, and the terms in which a suite says how to run each."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from benchmarks.problems.tasks import Matrix, Task


class Solver(NamedTuple):
    module: str  # of its adapters, in this folder
    package: str
    environment: str | None = None  # or this Python's
    is_peer: bool = True  # whether it contends for the fastest time, against which farsa is set


SOLVERS = {
    "glmnet": Solver("r", "glmnet"),
    "glasso": Solver("r", "glasso"),
    "huge": Solver("r", "huge"),
    "liblinear": Solver("liblinear", "liblinear-official", "peers"),
    "scikit-learn": Solver("scikit_learn", "scikit-learn", "peers"),
    "skglm": Solver("skglm", "skglm", "peers"),
    "glum": Solver("glum", "glum", "peers"),
    "adelie": Solver("adelie", "adelie", "adelie"),
    "celer": Solver("celer", "celer", "celer"),
    "dask-ml": Solver("dask_ml", "dask-ml", "dask-ml"),
    "scikit-learn-plain": Solver("scikit_learn", "scikit-learn", "peers", is_peer=False),
    "farsa": Solver("ours", "farsa", is_peer=False),
    "farsa-default": Solver("ours", "farsa", is_peer=False),
}
ENVIRONMENTS = {
    "peers": ["liblinear-official", "scikit-learn>=1.8", "skglm", "glum"],
    "celer": ["celer", "scikit-learn<1.9"],  # its LassoCV passes an argument that 1.9 removed
    "adelie": ["adelie", "numpy<2"],
    "dask-ml": ["dask-ml"],
}
LAYOUTS: dict[str, Callable[[Matrix], Matrix]] = {
    "given": lambda X: X,
    "csr": sp.csr_matrix,
    "csc": sp.csc_matrix,
    "c": lambda X: X.toarray(order="C") if sp.issparse(X) else X,
    "fortran": lambda X: X.toarray(order="F") if sp.issparse(X) else np.asfortranarray(X),
    "always-csr": sp.csr_matrix,  # for a solver with no dense storage
}
BY_COLUMNS, BY_ROWS, DENSE, GIVEN = ("csc", "fortran"), ("csr", "c"), ("fortran",), ("given",)
EITHER_STORAGE = 0.03, 0.7  # the fractions of nonzeros between which dense or sparse may be faster


@dataclass(frozen=True)
class Variant:
    solver: str
    adapter: str  # a function of the solver's module, which also gets the options
    models: Sequence[str]
    tolerances: Sequence[float | None] = (None,)  # loosest first; None is the solver's default
    layouts: Sequence[str] = BY_COLUMNS
    options: Mapping[str, Any] = field(default_factory=dict)
    suits: Callable[[int, int], bool] = lambda rows, columns: True
    is_fallback: bool = False  # tried only if the solver's other variants fail or stay short

    @property
    def method(self) -> str:
        """What decides its answers, as cores and layout do not."""
        options = [f"{name}={value}" for name, value in self.options.items() if name != "cores"]
        return " ".join([self.solver, self.adapter, *options])

    def layouts_for(self, task: Task, either_storage: bool) -> list[str]:
        """Those to try, if any: in the storage of X or, if that is allowed, in any that may win."""
        rows, columns = task.X.shape
        if task.model not in self.models or not self.suits(rows, columns):
            return []
        sparse, dense = sp.issparse(task.X), not sp.issparse(task.X)
        if sparse and either_storage:
            density = task.X.nnz / (rows * columns)
            dense, sparse = density > EITHER_STORAGE[0], density < EITHER_STORAGE[1]
        allowed = {"csr": sparse, "csc": sparse, "c": dense, "fortran": dense}
        return [layout for layout in self.layouts if allowed.get(layout, True)]


def ladder(loosest: int, tightest: int) -> list[float]:
    return [float(f"1e{power}") for power in range(loosest, tightest - 1, -1)]


def gram_is_cheap(rows: int, columns: int) -> bool:
    return columns <= min(rows, 5_000)


def hessian_fits(rows: int, columns: int) -> bool:
    return columns <= 10_000  # glum allocates the whole square
