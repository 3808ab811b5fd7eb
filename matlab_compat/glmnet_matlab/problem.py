"""glmnet's objective in farsa's terms. It is the weighted mean loss plus

    lambda sum_j v_j (alpha |b_j| + (1 - alpha) b_j^2 / (2 t))

for the coefficients b of columns divided by their standard deviations. v is `penalty_factor`, and t
is the deviation of a gaussian y, or else 1. For groups, |b_j| is the 2-norm across the classes.
"""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

import farsa
from farsa.arrays import Array, Vector, as_count, as_number, as_vector, flatten
from farsa.penalties.bounded_groups import BoundedGroupNorm
from matlab_compat.arguments import Struct, flag, match
from matlab_compat.data import read_numbers
from matlab_compat.functions import ACCURATE
from matlab_compat.glmnet_matlab.families import LEAST_SQUARES, Data

# For the fit to all rows, and for a fold, whose errors need fewer digits. A lasso's gap is about
# its coefficients' error; with a ridge it is about the square of that, and must be smaller.
LASSO_TOLS, RIDGE_TOLS = (ACCURATE, 1e-10), (1e-14, 1e-13)
BLOCK_ENTRIES = 2**17  # of X at a time, so that a centred copy stays in cache
CONSTANT = 1e-13  # a variance below this fraction of the mean square may be a rounding error


@dataclass(frozen=True)
class Problem:
    data: Data
    alpha: float
    factors: Vector  # v, which is infinite for an excluded column
    lower: Vector
    upper: Vector
    has_intercept: bool
    standardize: bool
    standardize_responses: bool
    is_grouped: bool

    def on_rows(self, rows: Array) -> "Problem":
        """Standardised anew."""
        return replace(self, data=self.data.weighted(rows))

    def path(self, lams: Vector, stop: Any = None, is_fold: bool = False) -> farsa.Path:
        tol = (LASSO_TOLS if self.alpha == 1 else RIDGE_TOLS)[is_fold]
        penalty = self._penalty(self.alpha, self.lower, self.upper)
        return farsa.path(self.loss, penalty, lams=lams, stop=stop, tol=tol, progress=False)

    def null_fit(self) -> tuple[float, farsa.Result]:
        """The largest |gradient_j| / v_j at the fit with only the free variables, and that fit.

        As in glmnet, a variable counts even if its bound forbids it to follow the gradient.
        """
        is_free = self.factors == 0
        bounds = np.where(is_free, self.lower, -np.inf), np.where(is_free, self.upper, np.inf)
        penalty = self._penalty(1.0, *bounds)
        path = farsa.path(self.loss, penalty, n_lams=1, tol=ACCURATE, progress=False)
        result = path.results[0]
        return float(path.lams[0]), replace(result, x=(result.x.T * is_free).T)

    def mean_loss(self, result: farsa.Result, lam: float) -> float:
        """From the objective, which spares a pass over X."""
        sizes = abs(result.x).reshape(len(self.factors), -1)
        used = np.flatnonzero(sizes.any(axis=1))
        sizes = sizes[used] * (self.deviations[used, None] if self.standardize else 1)
        squares = np.sum(sizes * sizes, axis=1)
        norms = np.sqrt(squares) if self.is_grouped else sizes.sum(axis=1)
        terms = self.alpha * norms + (1 - self.alpha) * squares / (2 * self.ridge_divisor)
        return result.objective - lam * float(self.factors[used] @ terms)

    def coefficients(self, x: Array, intercepts: Any) -> tuple[Array, Array]:
        """As glmnet reports them, from farsa's for one lambda or stacked for several."""
        if self.data.family == "multinomial":
            x = x - self._common_parts(x)
        return x * self.response_scales, intercepts * self.response_scales

    def _common_parts(self, x: Array) -> Array:
        """Adding a number to a column's coefficients in all classes changes no probability. Where
        it changes no penalty either, glmnet takes out their mean if free, and else their median.
        """
        is_free = self.factors == 0
        middles = np.where(is_free, x.mean(axis=-1), 0.0)
        if self.alpha == 1 and not self.is_grouped and x.shape[-1] % 2 == 0:
            middles = np.where(is_free, middles, np.median(x, axis=-1))
        return np.clip(middles, x.max(axis=-1) - self.upper, x.min(axis=-1) - self.lower)[..., None]

    @cached_property
    def loss(self) -> Any:
        data = self.data
        if self.standardize_responses:
            data = replace(data, y=self._targets / self.response_scales, offset=None)
        return data.loss(self.has_intercept, self.standardize and self.has_intercept)

    def _penalty(self, alpha: float, lower: Vector, upper: Vector) -> Any:
        is_held, scales = np.isinf(self.factors), np.ones(len(self.factors))
        if not self.has_intercept:  # then farsa would scale by the root mean square instead
            is_held = is_held | (self.deviations == 0)
            scales = self.deviations if self.standardize else scales
        factors = np.where(is_held, 0.0, self.factors)
        lam = np.where(is_held, np.inf, alpha * factors * scales)
        l2 = (1 - alpha) * factors * scales**2 / self.ridge_divisor if alpha < 1 else 0.0
        if self.standardize_responses:
            lower, upper = (each[:, None] / self.response_scales for each in (lower, upper))
        if not (self.is_grouped and alpha):
            return farsa.L1(lam, l2=l2, lower=lower, upper=upper)
        norm = farsa.GroupNorm(1.0, np.arange(len(lam)), weights=lam, l2=l2)
        return BoundedGroupNorm(norm, lower, upper) if np.isfinite([lower, upper]).any() else norm

    @cached_property
    def deviations(self) -> Vector:
        return _deviations(self.data.X, self.data.weights)

    @cached_property
    def ridge_divisor(self) -> float:
        if self.data.family != "gaussian":
            return 1.0
        if self.has_intercept:
            return float(self._response_deviations()[0])
        return float(np.sqrt(np.average(self._targets**2, weights=self.data.weights))) or 1.0

    @cached_property
    def response_scales(self) -> Any:
        return self._response_deviations() if self.standardize_responses else 1.0

    def _response_deviations(self) -> Vector:
        """With 1 for a constant response, whose coefficients are 0 in any case."""
        deviations = _deviations(self._targets.reshape(len(self.data.y), -1), self.data.weights)
        return np.where(deviations > 0, deviations, 1.0)

    @property
    def _targets(self) -> Array:
        assert self.data.family in LEAST_SQUARES
        return self.data.y if self.data.offset is None else self.data.y - self.data.offset


def _deviations(X: Any, weights: Vector) -> Vector:
    """Each column's weighted standard deviation, with divisor N; exactly 0 if it is constant."""
    weights = weights / weights.sum()
    if sp.issparse(X):
        means, squares = weights @ X, weights @ X.astype(float).power(2)
    else:  # measured from one of the rows, so that a large mean cancels no digits
        anchor, height = X[weights.argmax()].astype(float), max(1, BLOCK_ENTRIES // X.shape[1])
        means, squares = np.zeros((2, X.shape[1]))
        for start in range(0, len(X), height):
            block, rows = X[start : start + height] - anchor, weights[start : start + height]
            means += rows @ block
            squares += rows @ np.square(block, out=block)
    variances = squares - means**2
    return np.sqrt(np.where(variances > CONSTANT * squares, variances, 0.0))


def read_problem(data: Data, options: Struct) -> Problem:
    width, family = data.X.shape[1], data.family
    alpha = as_number(options.alpha, "alpha", -np.inf)
    if not 0 <= alpha <= 1:
        alpha = min(max(alpha, 0.0), 1.0)
        warnings.warn(f"alpha is outside [0, 1], and is set to {alpha:g}", stacklevel=4)
    lower, upper = _read_bounds(options.cl, width)
    is_grouped = family == "mgaussian" or (
        family == "multinomial"
        and match(options.mtype, ["ungrouped", "grouped"], "an mtype") == "grouped"
    )
    return Problem(
        data,
        alpha,
        _read_factors(options.penalty_factor, options.exclude, width),
        lower,
        upper,
        has_intercept=flag(options.intr, "intr") and family != "cox",
        standardize=flag(options.standardize, "standardize"),
        standardize_responses=family == "mgaussian"
        and flag(options.standardize_resp, "standardize_resp"),
        is_grouped=is_grouped,
    )


def _read_factors(given: Any, exclude: Any, width: int) -> Vector:
    factors = np.ones(width) if given is None else read_numbers(given, "penalty_factor")
    factors = flatten(factors, "penalty_factor", width, f"x has {width} columns")
    if np.isnan(factors).any():
        raise ValueError(f"penalty_factor has NaN at index {np.isnan(factors).argmax()}")
    is_excluded = factors == np.inf
    factors = np.where(is_excluded, 1.0, np.maximum(factors, 0))
    for number in [] if exclude is None else as_vector(exclude, "exclude").tolist():
        is_excluded[as_count(number, "each of exclude", 1, width) - 1] = True
    if not factors[~is_excluded].any():
        raise ValueError("penalty_factor and exclude leave no column with a penalty")
    return np.where(is_excluded, np.inf, factors * width / factors.sum())


def _read_bounds(given: Any, width: int) -> tuple[Vector, Vector]:
    bounds = read_numbers(given, "cl")
    bounds = bounds.reshape(2, 1) if bounds.size == 2 else bounds
    if bounds.shape not in ((2, 1), (2, width)):
        raise ValueError(f"cl must be 2 by 1 or 2 by {width}, but has shape {bounds.shape}")
    lower, upper = np.broadcast_to(bounds, (2, width))
    if not (encloses := (lower <= 0) & (upper >= 0)).all():
        raise ValueError(f"the bounds cl must enclose 0, unlike those at index {encloses.argmin()}")
    return lower, upper
