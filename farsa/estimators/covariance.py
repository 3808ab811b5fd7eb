"""The graphical lasso."""

import math
from typing import Any, Self

import numpy as np
from scipy.linalg import inv
from sklearn.covariance import EmpiricalCovariance, empirical_covariance
from sklearn.utils.validation import validate_data

import farsa
from farsa.arrays import Array, Vector
from farsa.cluster.parts import is_dask
from farsa.estimators.cluster import check_features, mean_and_covariance
from farsa.estimators.parameters import MAX_ITER, TOL, flag, number, solve_settings


class GraphicalLasso(EmpiricalCovariance):  # type: ignore[misc]
    """Minimise tr(S P) - log det P + alpha times the l1 norm of P off its diagonal.

    With covariance="precomputed", `fit` takes S itself. `mode`, `enet_tol` and `eps` are ignored.
    """

    store_precision = True

    def __init__(
        self,
        alpha: float = 0.01,
        *,
        mode: str = "cd",
        covariance: str | None = None,
        tol: float = TOL,
        enet_tol: float = 1e-4,
        max_iter: int = MAX_ITER,
        verbose: bool = False,
        eps: float = math.ulp(1.0),
        assume_centered: bool = False,
    ) -> None:
        self.alpha, self.covariance, self.assume_centered = alpha, covariance, assume_centered
        self.tol, self.max_iter, self.verbose = tol, max_iter, verbose
        self.mode, self.enet_tol, self.eps = mode, enet_tol, eps

    def fit(self, X: Any, y: Any = None) -> Self:
        if self.covariance not in (None, "precomputed"):
            raise ValueError(f"covariance must be None or 'precomputed', not {self.covariance!r}")
        location, S, varies = self._moments(X, flag(self.assume_centered, "assume_centered"))
        size = len(location)
        if not varies.all():
            raise ValueError(f"feature {np.argmin(varies)} of X has no variance, so no precision")
        result = farsa.solve(
            farsa.InverseCovariance(S),
            number(self.alpha, "alpha") * (1 - np.eye(size)),
            verbose=bool(self.verbose),
            **solve_settings(self),
        )
        covariance = inv(result.x)
        self.location_ = location
        self.precision_, self.covariance_ = result.x, (covariance + covariance.T) / 2
        self.n_iter_ = result.iterations
        assert result.gap is not None
        bound, constant = result.objective - result.gap, 2 * size * math.log(2 * math.pi)
        self.costs_ = [(r.objective + constant, r.objective - bound) for r in result.history[1:]]
        return self

    def _moments(self, X: Any, centred: bool) -> tuple[Vector, Vector, Array]:
        """The location, S, and which features vary."""
        if is_dask(X) and not self.covariance:
            check_features(self, X, reset=True)
            location, S = mean_and_covariance(X, centred)
            return location, S, S.diagonal() > 0
        X = validate_data(self, X, dtype=np.float64, ensure_min_samples=2, ensure_min_features=2)
        S = X if self.covariance else empirical_covariance(X, assume_centered=centred)
        if centred or self.covariance:
            return np.zeros(X.shape[1]), S, S.diagonal() > 0
        return X.mean(axis=0), S, np.ptp(X, axis=0) > 0
