"""The data of a generalised linear model as MATLAB takes it, and `glmval`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.special import expit, ndtr, xlogy

import farsa
from farsa.arrays import Array, Vector, as_array, as_real, as_vector, flatten, place
from farsa.matrices.frames import as_array_or_sparse
from matlab_compat.arguments import match, name_values

LINKS = {"normal": "identity", "binomial": "logit", "poisson": "log"}
INVERSE_LINKS: dict[str, Callable[[Vector], Vector]] = {
    "identity": lambda z: z,
    "logit": expit,
    "log": np.exp,
    "probit": ndtr,
    "comploglog": lambda z: -np.expm1(-np.exp(z)),
    "loglog": lambda z: np.exp(-np.exp(z)),
    "reciprocal": lambda z: 1 / z,
}


@dataclass(frozen=True)
class Sample:
    """The rows that count. `kept` marks them among the given ones."""

    family: str
    X: Any
    y: Vector  # for the binomial, a fraction of successes
    weights: Vector  # with a mean of 1, times any trials
    offset: Vector
    kept: Array

    def deviances(self, coefficients: Vector, intercept: float) -> Vector:
        """Each row's, against the saturated model."""
        y, z = self.y, self.X @ coefficients + intercept + self.offset
        if self.family == "normal":
            return (y - z) ** 2
        loss = np.exp(z) - y * z if self.family == "poisson" else np.logaddexp(0, z) - y * z
        return 2 * (loss - self.saturated())

    def saturated(self) -> Vector:
        """The least that each row's loss can be."""
        y = self.y
        if self.family == "binomial":
            return -xlogy(y, y) - xlogy(1 - y, 1 - y)
        return y - xlogy(y, y) if self.family == "poisson" else np.zeros(len(y))

    def loss(self, **options: Any) -> tuple[Any, Array]:
        """The mean loss, and for each of its rows the sample's."""
        X, y, weights, rows = self.X, self.y, self.weights, np.arange(len(self.y))
        if self.family == "binomial" and (y % 1).any():  # a fraction is two weighted rows
            X, rows = X[np.tile(rows, 2)], np.tile(rows, 2)
            weights, y = np.concatenate([weights * y, weights * (1 - y)]), np.repeat([1, 0], len(y))
        types = {"normal": farsa.LeastSquares, "binomial": farsa.Logistic, "poisson": farsa.Poisson}
        offset = self.offset[rows] if self.offset.any() else None
        loss = types[self.family](X, y, weights=weights / weights.sum(), offset=offset, **options)
        return loss, rows


def read_family(distr: Any, link: Any) -> str:
    family = match(distr, list(LINKS), "a supported distribution")
    if link is not None and not (isinstance(link, str) and link.lower() == LINKS[family]):
        raise ValueError(f"the link {link!r} is not supported; {family} takes {LINKS[family]!r}")
    return family


def read_sample(family: str, X: Any, y: Any, weights: Any, offset: Any) -> Sample:
    """Rows with a NaN, an infinity or no weight are dropped."""
    X = read_matrix(X)
    height, owner = X.shape[0], f"X has {X.shape[0]} rows"

    def column(given: Any, name: str, default: float = 0.0) -> Vector:
        given = np.full(height, default) if given is None else given
        return flatten(as_real(given, name), name, height, owner).astype(float)

    trials = np.ones(height)
    if family == "binomial":
        y, trials = _binomial_response(y, height)
    y, weights, offset = column(y, "y"), column(weights, "Weights", 1.0), column(offset, "Offset")
    if not (allowed := np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError(f"Weights must be finite and not negative, unlike {place(~allowed)}")
    if family != "normal" and (wrong := (y < 0) | ((y > 1) & (family == "binomial"))).any():
        wanted = "from 0 to 1 (for -1 and 1, pass y > 0)" if family == "binomial" else "at least 0"
        raise ValueError(f"a {family} y must be {wanted}, but is {y[wrong][0]:g} at {place(wrong)}")
    with np.errstate(invalid="ignore"):
        finite = np.isfinite(X @ np.zeros(X.shape[1]) if sp.issparse(X) else (X * 0).sum(axis=1))
    kept = finite & np.isfinite(y) & np.isfinite(offset) & (weights > 0)
    if kept.sum() < 2:
        raise ValueError(f"X and y need two complete rows with a weight, but have {kept.sum()}")
    weights = weights[kept] / weights[kept].mean() * trials[kept]
    return Sample(family, X if kept.all() else X[kept], y[kept], weights, offset[kept], kept)


def read_matrix(X: Any) -> Any:
    """A vector is one predictor."""
    X = as_array_or_sparse(X, "X")
    X = sp.csr_array(X) if sp.issparse(X) else X
    X = X.reshape(-1, 1) if X.ndim == 1 else X
    if X.ndim != 2 or 0 in X.shape:
        raise ValueError(f"X must be a matrix of rows by predictors, but has shape {X.shape}")
    return X


def _binomial_response(given: Any, height: int) -> tuple[Array, Vector]:
    """The fraction of successes, and the trials."""
    y = as_array(given, "y")
    if y.shape == (height, 2):
        successes, trials = as_real(y, "y").astype(float).T
        if (wrong := (successes < 0) | (successes > trials)).any():
            raise ValueError(f"y must hold successes and total trials, unlike {place(wrong)}")
        return successes / np.where(trials > 0, trials, np.nan), trials
    categories = getattr(getattr(given, "dtype", None), "categories", None)
    if categories is None and any(isinstance(label, str) for label in y.flat):
        categories = sorted({label for label in y.flat if isinstance(label, str)})
    if categories is not None:
        if len(categories) != 2:
            raise ValueError(f"a binomial y needs two categories, but has {len(categories)}")
        codes = {label: code for code, label in enumerate(categories)}
        y = np.array([codes.get(label, np.nan) for label in y.flat])
    return y, np.ones(height)


def glmval(b: Any, X: Any, link: Any, *pairs: Any, **keywords: Any) -> Vector:
    """The fitted means for coefficients b, the intercept first unless `Constant` is 'off'.

    A matrix b, with a column for each lambda, gives a column for each.
    """
    options = name_values("glmval", {"Constant": "on", "Offset": 0.0, "Size": 1.0}, pairs, keywords)
    inverse = INVERSE_LINKS[match(link, list(INVERSE_LINKS), "a supported link")]
    constant = match(options.Constant, ["on", "off"], "a value of Constant") == "on"
    b, given = as_real(b, "b"), X
    b = b.ravel() if b.ndim < 2 or 1 in b.shape else b
    X = read_matrix(X)
    X = X.T if np.ndim(given) == 1 and len(b) - constant > 1 else X  # one observation
    if len(b) != X.shape[1] + constant:
        first = ", the intercept first" * constant
        raise ValueError(f"b has {len(b)} coefficients, but X needs {X.shape[1] + constant}{first}")

    def by_row(name: str) -> Any:
        length = None if np.ndim(options[name]) == 0 else X.shape[0]
        return as_vector(options[name], name, length, f"X has {X.shape[0]} rows")

    z = X @ b[1:] + b[0] if constant else X @ b
    return (inverse(z.T + by_row("Offset")) * by_row("Size")).T
