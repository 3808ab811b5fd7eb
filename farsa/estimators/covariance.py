"""The graphical lasso, with a given alpha or one chosen by cross-validation."""

import math
import numbers
from functools import partial
from typing import Any, Self

import numpy as np
from scipy.linalg import inv, pinvh
from sklearn import covariance as theirs
from sklearn.covariance import empirical_covariance
from sklearn.utils import check_scalar
from sklearn.utils.validation import validate_data

import farsa
from farsa.api import read_threads
from farsa.arrays import Array, Vector
from farsa.cluster.parts import is_dask
from farsa.estimators.shared import folds, parameters
from farsa.estimators.shared.export import Exportable
from farsa.estimators.shared.lazy import check_features
from farsa.estimators.shared.solving import MAX_ITER, TOL, Solving, collected_failures, one_warning
from farsa.kernels import threads
from farsa.result import Result
from farsa.selection import covariances
from farsa.selection.side_by_side import Poll, side_by_side

EPS = math.ulp(1.0)


class SparsePrecision(Exportable):
    store_precision = True
    assume_centered: bool

    def _moments(self, X: Any, is_precomputed: bool = False) -> tuple[Any, Vector, Vector]:
        """X once checked, its location, and S."""
        centred = parameters.flag(self.assume_centered, "assume_centered")
        if is_dask(X) and not is_precomputed:
            check_features(self, X, reset=True)
            location, S = covariances.mean_and_covariance(X, centred)
        else:
            X = validate_data(
                self, X, dtype=np.float64, ensure_min_samples=2, ensure_min_features=2
            )
            S = X if is_precomputed else _covariance(X, centred)
            location = np.zeros(X.shape[1]) if centred or is_precomputed else X.mean(axis=0)
        if not (varies := S.diagonal() > 0).all():
            raise ValueError(f"feature {np.argmin(varies)} of X has no variance, so no precision")
        return X, location, S

    def _solve(self, location: Vector, S: Vector, alpha: float) -> None:
        size = len(S)
        result = Solving.of(self).solve(farsa.InverseCovariance(S), alpha * (1 - np.eye(size)))
        covariance = inv(result.x)
        self.location_, self.n_iter_ = location, result.iterations
        self.precision_, self.covariance_ = result.x, (covariance + covariance.T) / 2
        assert result.gap is not None
        bound, constant = result.objective - result.gap, 2 * size * math.log(2 * math.pi)
        self.costs_ = [(r.objective + constant, r.objective - bound) for r in result.history[1:]]


def _covariance(X: Array, centred: bool = False) -> Vector:
    """A constant feature gets a variance of 0, whatever the rounding in its mean."""
    return empirical_covariance(X if centred else X - X[0], assume_centered=centred)


class GraphicalLasso(SparsePrecision, theirs.GraphicalLasso):  # type: ignore[misc]
    """Minimise tr(S P) - log det P + alpha times the l1 norm of P off its diagonal.

    With covariance="precomputed", `fit` takes S itself. `mode`, `enet_tol` and `eps` are ignored.
    """

    _counterpart = theirs.GraphicalLasso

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
        eps: float = EPS,
        assume_centered: bool = False,
    ) -> None:
        self.alpha, self.covariance, self.assume_centered = alpha, covariance, assume_centered
        self.tol, self.max_iter, self.verbose = tol, max_iter, verbose
        self.mode, self.enet_tol, self.eps = mode, enet_tol, eps

    def fit(self, X: Any, y: Any = None) -> Self:
        given = parameters.choice(self.covariance, "covariance", None, "precomputed")
        _, location, S = self._moments(X, is_precomputed=given is not None)
        with one_warning():
            self._solve(location, S, parameters.number(self.alpha, "alpha"))
        return self


def graphical_lasso(
    emp_cov: Any,
    alpha: float,
    *,
    mode: str = "cd",
    tol: float = TOL,
    enet_tol: float = 1e-4,
    max_iter: int = MAX_ITER,
    verbose: bool = False,
    return_costs: bool = False,
    eps: float = EPS,
    return_n_iter: bool = False,
) -> tuple[Any, ...]:
    """`GraphicalLasso`'s `covariance_` and `precision_`, then if asked `costs_` and `n_iter_`."""
    settings: dict[str, Any] = {"tol": tol, "max_iter": max_iter, "verbose": verbose}
    model = GraphicalLasso(alpha, covariance="precomputed", **settings).fit(emp_cov)
    asked = [model.costs_] * bool(return_costs) + [model.n_iter_] * bool(return_n_iter)
    return model.covariance_, model.precision_, *asked


class GraphicalLassoCV(SparsePrecision, theirs.GraphicalLassoCV):  # type: ignore[misc]
    """`GraphicalLasso` with the alpha of the best held-out likelihood.

    A count for `alphas` is the size of each of `n_refinements` grids, which close in on the best.
    `mode`, `enet_tol` and `eps` are ignored.
    """

    _counterpart = theirs.GraphicalLassoCV

    def __init__(
        self,
        *,
        alphas: Any = 4,
        n_refinements: int = 4,
        cv: Any = None,
        tol: float = TOL,
        enet_tol: float = 1e-4,
        max_iter: int = MAX_ITER,
        mode: str = "cd",
        n_jobs: int | None = None,
        verbose: bool = False,
        eps: float = EPS,
        assume_centered: bool = False,
    ) -> None:
        self.alphas, self.n_refinements, self.cv = alphas, n_refinements, cv
        self.tol, self.max_iter, self.n_jobs, self.verbose = tol, max_iter, n_jobs, verbose
        self.mode, self.enet_tol, self.eps = mode, enet_tol, eps
        self.assume_centered = assume_centered

    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        """`params` is metadata for `cv`, such as the rows' `groups`."""
        folds.refuse_unrouted(params, self.cv)
        if is_dask(X):
            raise ValueError("GraphicalLassoCV cannot take a Dask X; GraphicalLasso can")
        X, location, S = self._moments(X)
        pairs = folds.split(self, self.cv, X, y, None, params)
        splits = [(_covariance(X[train]), X[train].mean(axis=0), X[test]) for train, test in pairs]
        with one_warning() as failures:
            covariance_pairs = [(train, np.cov(test.T, ddof=0)) for train, _, test in splits]
            alphas, scores = self._search(partial(self._scores, covariance_pairs, failures), S)
            self.alpha_ = alphas[covariances.best_index(scores)]
            self._solve(location, S, self.alpha_)
        # scikit-learn lists the empirical covariance last, as an alpha of 0 that is never chosen.
        unpenalised = [
            covariances.log_likelihood(_covariance(test - mean, centred=True), pinvh(train))
            for train, mean, test in splits
        ]
        scores = np.vstack([scores, unpenalised])
        self.cv_results_ = {"alphas": np.append(alphas, 0.0)}
        self.cv_results_ |= {f"split{k}_test_score": each for k, each in enumerate(scores.T)}
        with np.errstate(invalid="ignore"):  # a singular covariance scores minus infinity
            self.cv_results_ |= {"mean_test_score": scores.mean(1), "std_test_score": scores.std(1)}
        return self

    def _search(self, score: Any, S: Vector) -> tuple[Vector, Vector]:
        if count := parameters.grid_size(self.alphas, "alphas"):
            rounds = check_scalar(self.n_refinements, "n_refinements", numbers.Integral, min_val=1)
            return covariances.refined_search(score, S, count, rounds)
        for alpha in np.ravel(np.asarray(self.alphas, object)):
            check_scalar(alpha, "alphas", numbers.Real, min_val=0, include_boundaries="neither")
        alphas = np.sort(parameters.grid(self.alphas, "alphas"))[::-1]
        return alphas, score(alphas)

    def _scores(
        self, pairs: list[tuple[Vector, Vector]], failures: list[Result], alphas: Vector
    ) -> Vector:
        """Alphas by folds, from each fold's training and test covariance."""
        solving = Solving.of(self)
        work = len(alphas) * len(pairs[0][0]) ** 3  # an alpha takes some factorisations, at least

        def score(train: Vector, test: Vector, poll: Poll) -> tuple[Vector, list[Result]]:
            settings = solving.fold_settings(work, poll)
            with collected_failures() as failed:
                return covariances.held_out_likelihoods(train, test, alphas, **settings), failed

        with threads.limit(read_threads(solving.settings["threads"])):
            outcomes = side_by_side([partial(score, *pair) for pair in pairs], work)
        failures.extend(result for _, failed in outcomes for result in failed)
        return np.array([scores for scores, _ in outcomes]).T
