"""`lasso_path` and `enet_path`, and the grid of alphas that cross-validation uses too."""

import numbers
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.utils import check_scalar, check_X_y

import farsa
from farsa.arrays import Vector
from farsa.estimators.shared import parameters
from farsa.estimators.shared.linear import ACCEPTED
from farsa.estimators.shared.penalty import PenaltyOptions
from farsa.estimators.shared.solving import MAX_ITER, TOL, Solving, one_warning

NEGLIGIBLE = float(np.finfo(np.float64).resolution)  # scikit-learn's alpha for a y with no signal
IGNORED = {"random_state", "selection", "do_screening"}


@dataclass(frozen=True)
class AlphaGrid:
    """The given alphas in falling order, or else a count of them from the largest down to `eps`."""

    given: Vector | None
    count: int = 0
    eps: float = 1.0

    @classmethod
    def read(cls, alphas: Any, eps: Any, ratios: Vector, y: Any, is_centred: bool) -> Self:
        """`y` is None if it cannot be looked at."""
        if (count := parameters.grid_size(alphas, "alphas")) is None:
            for index, alpha in enumerate(np.ravel(np.asarray(alphas, object))):
                check_scalar(alpha, f"alphas[{index}]", numbers.Real, min_val=0.0)
            return cls(np.sort(parameters.grid(alphas, "alphas"))[::-1])
        if not ratios.all():
            raise ValueError("l1_ratio=0 has no automatic grid: give alphas as an array")
        eps = parameters.number(eps, "eps", parameters.POSITIVE_FRACTION)
        if y is not None and (y == (y[0] if is_centred else 0)).all():
            return cls(np.full(count, NEGLIGIBLE))
        return cls(None, count, eps)

    def settings(self, total_weight: float) -> dict[str, Any]:
        """For `farsa.path`."""
        if self.given is None:
            return {"n_lams": self.count, "lam_ratio": self.eps}
        return {"lams": self.given * total_weight}

    def alphas(self, lams: Vector, total_weight: float) -> Vector:
        return lams / total_weight if self.given is None else self.given


def enet_path(
    X: Any,
    y: Any,
    *,
    l1_ratio: float = 0.5,
    eps: float = 1e-3,
    n_alphas: Any = "deprecated",
    alphas: Any = None,
    precompute: Any = "auto",
    Xy: Any = None,
    copy_X: bool = True,
    coef_init: Any = None,
    verbose: Any = False,
    return_n_iter: bool = False,
    positive: bool = False,
    check_input: bool = True,
    **params: Any,
) -> tuple[Any, ...]:
    """`ElasticNet` without an intercept, or for a matrix y `MultiTaskElasticNet`, at each alpha.

    Args:
        alphas: the values, or how many; by default `n_alphas` or 100.
        params: `tol`, `max_iter` and `sample_weight`.
        precompute, Xy, copy_X, coef_init, check_input: ignored.

    Returns:
        The falling alphas, the coefficients with an alpha along the last axis, the duality gaps,
        and under `return_n_iter` a list of the iterations.
    """
    if unknown := set(params) - {"tol", "max_iter", "sample_weight"} - IGNORED:
        raise ValueError(f"Unexpected parameters in params: {', '.join(sorted(unknown))}")
    X, y = check_X_y(X, y, **ACCEPTED, y_numeric=True, multi_output=True)
    if positive and y.ndim == 2:
        raise ValueError("positive=True needs a one-dimensional y")
    if (alphas := parameters.or_default(alphas, None)) is None:
        alphas = parameters.or_default(n_alphas, 100)
    ratios = parameters.grid(l1_ratio, "l1_ratio", parameters.FRACTION)
    grid, width = AlphaGrid.read(alphas, eps, ratios, y, is_centred=False), X.shape[1]
    solving = Solving.read(params.get("tol", TOL), params.get("max_iter", MAX_ITER), None, verbose)
    weights = parameters.row_weights(params.get("sample_weight"), len(y))
    loss = farsa.LeastSquares(X, y, weights=weights)
    options = PenaltyOptions(width, positive, groups=np.arange(width) if y.ndim == 2 else None)
    settings = grid.settings(loss.total_weight) | solving.path_settings
    with one_warning():
        path = farsa.path(loss, options.penalty(1.0, l1_ratio), **settings)
        results = path.results
        if solving.step_tol is not None:
            penalties = (options.penalty(lam, l1_ratio) for lam in path.lams)
            results = list(map(partial(solving.refined, loss), penalties, results))
    coefficients = np.array([result.x.reshape(width, *y.shape[1:]) for result in results]).T
    gaps = np.array([result.gap for result in results]) / loss.total_weight
    outputs = grid.alphas(path.lams, loss.total_weight), coefficients, gaps
    return (*outputs, [result.iterations for result in results]) if return_n_iter else outputs


def lasso_path(
    X: Any,
    y: Any,
    *,
    eps: float = 1e-3,
    n_alphas: Any = "deprecated",
    alphas: Any = None,
    precompute: Any = "auto",
    Xy: Any = None,
    copy_X: bool = True,
    coef_init: Any = None,
    verbose: Any = False,
    return_n_iter: bool = False,
    positive: bool = False,
    **params: Any,
) -> tuple[Any, ...]:
    """`enet_path` with an l1_ratio of 1."""
    grid = {"eps": eps, "n_alphas": n_alphas, "alphas": alphas}
    options = {"verbose": verbose, "return_n_iter": return_n_iter, "positive": positive}
    return enet_path(X, y, l1_ratio=1.0, **grid, **options, **params)
