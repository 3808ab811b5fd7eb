"""The ways to run each solver, and the cases on which each way is worth trying."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import adapters
import numpy as np
import scipy.sparse as sp
from problems import Case, Matrix

OURS = ("farsa", "farsa-default")
PEERS = ("liblinear", "scikit-learn", "skglm", "glum", "adelie", "celer")
ESTIMATOR = "scikit-learn-plain"  # not a contender: the estimator as a user would call it
TINY_CELLS = 100_000
LOSSES = ("logistic", "lasso")

LAYOUTS: dict[str, Callable[[Matrix], Matrix]] = {
    "given": lambda X: X,
    "csr": sp.csr_matrix,
    "csc": sp.csc_matrix,
    "c": lambda X: X.toarray(order="C") if sp.issparse(X) else X,
    "fortran": lambda X: X.toarray(order="F") if sp.issparse(X) else np.asfortranarray(X),
}


@dataclass(frozen=True)
class Variant:
    solver: str
    method: str
    layout: str
    losses: Sequence[str]
    adapter: Callable[[Case], adapters.Run]
    tolerances: Sequence[float | None]  # loosest first
    shape_suits: Callable[[int, int], bool] = lambda rows, columns: True

    @property
    def name(self) -> str:
        return f"{self.solver} {self.method} {self.layout}"

    def suits(self, case: Case) -> bool:
        return case.loss in self.losses and self.shape_suits(*case.X.shape)


def suitable(solver: str, case: Case) -> list[Variant]:
    """The variants of a solver to try on a case; at middling density, in both storages."""
    rows, columns = case.X.shape
    density = case.X.nnz / (rows * columns) if sp.issparse(case.X) else 1.0
    layouts = {"given"}
    if density > 0.03:
        layouts |= {"c", "fortran"}
    if density < 0.7:
        layouts |= {"csr", "csc"}
    if solver == "liblinear":  # it has no dense storage
        layouts = {"csr"}
    return [v for v in VARIANTS if v.solver == solver and v.layout in layouts and v.suits(case)]


def ladder(loosest: int, tightest: int) -> list[float]:
    return [float(f"1e{power}") for power in range(loosest, tightest - 1, -1)]


def _gram_is_cheap(rows: int, columns: int) -> bool:
    return columns <= min(rows, 5_000)


def _hessian_fits(rows: int, columns: int) -> bool:
    return columns <= 10_000  # glum allocates the whole square


def _many_rows(rows: int, columns: int) -> bool:
    return rows >= 5_000


def _tiny(rows: int, columns: int) -> bool:
    return rows * columns <= TINY_CELLS


def _variants() -> list[Variant]:
    logistic, lasso = ["logistic"], ["lasso"]
    usual = ladder(-1, -12)
    gradient = ladder(-1, -16)  # badly scaled columns need the far end
    summed = ladder(1, -16)  # glum adds up the violations of all columns
    squared = ladder(-2, -20)  # adelie tests a squared step
    sklearn_liblinear = partial(adapters.sklearn_logistic, solver="liblinear")
    saga = partial(adapters.sklearn_logistic, solver="saga")
    sklearn_cd = partial(adapters.sklearn_lasso, gram=False)
    sklearn_gram = partial(adapters.sklearn_lasso, gram=True)
    newton = partial(adapters.skglm, solver="ProxNewton")
    anderson = partial(adapters.skglm, solver="AndersonCD")
    skglm_gram = partial(adapters.skglm, solver="GramCD", greedy_cd=False, use_acc=True)

    variants = [
        Variant("farsa", "tuned", "given", LOSSES, adapters.farsa, ladder(-2, -10)),
        Variant("farsa-default", "default", "given", LOSSES, adapters.farsa, [1e-6]),
        Variant(ESTIMATOR, "liblinear", "given", logistic, sklearn_liblinear, usual, _tiny),
        Variant(ESTIMATOR, "cd", "given", lasso, adapters.sklearn_plain_lasso, usual, _tiny),
        Variant("liblinear", "newGLMNET", "csr", logistic, adapters.liblinear, usual),
        Variant("scikit-learn", "gram", "fortran", lasso, sklearn_gram, usual, _gram_is_cheap),
        Variant("scikit-learn", "lars", "fortran", lasso, adapters.sklearn_lars, [None]),
        Variant("adelie", "gram", "fortran", lasso, adapters.adelie_gram, squared, _gram_is_cheap),
    ]
    for layout in ("c", "csr"):
        variants += [
            Variant("scikit-learn", "liblinear", layout, logistic, sklearn_liblinear, usual),
            Variant("scikit-learn", "saga", layout, logistic, saga, usual, _many_rows),
        ]
    for layout in ("fortran", "csc"):
        variants += [
            Variant("scikit-learn", "cd", layout, lasso, sklearn_cd, usual),
            Variant("skglm", "ProxNewton", layout, logistic, newton, gradient),
            Variant("skglm", "AndersonCD", layout, lasso, anderson, gradient),
            Variant("skglm", "GramCD", layout, lasso, skglm_gram, gradient, _gram_is_cheap),
            Variant("glum", "irls-cd", layout, LOSSES, adapters.glum, summed, _hessian_fits),
            Variant("adelie", "direct", layout, LOSSES, partial(adapters.adelie, steps=1), squared),
            Variant("adelie", "path", layout, LOSSES, partial(adapters.adelie, steps=6), squared),
            Variant("celer", "cd", layout, lasso, adapters.celer, usual),
        ]
    return variants


VARIANTS = _variants()
