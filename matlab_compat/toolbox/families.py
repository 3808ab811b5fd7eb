"""The data of a generalised linear model as MATLAB takes it, and `glmval`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.special import xlogy

import farsa
from farsa.arrays import Array, Vector, as_array, as_real, as_vector, flatten, place
from matlab_compat.arguments import match, name_values
from matlab_compat.data import (
    is_categorical,
    is_finite_row,
    read_labels,
    read_matrix,
    read_numbers,
    read_weights,
)
from matlab_compat.toolbox import links
from matlab_compat.toolbox.links import Link, Terms, read_link

CANONICAL_LINKS: dict[str, Link] = {
    "normal": 1.0,
    "binomial": "logit",
    "poisson": 0.0,
    "gamma": -1.0,
    "inverse gaussian": -2.0,
}
VARIANCE_POWERS = {"poisson": 1, "gamma": 2, "inverse gaussian": 3}
# A prediction is kept within these, so that its deviance is finite and their squares are too.
PROBABILITY_LIMITS = np.array([np.finfo(float).eps, 1 - np.finfo(float).eps])
MEAN_LIMITS = np.array([1e-77, 1e77])
BLOCK_ENTRIES = 2**17  # rows times lambdas, for deviances whose temporaries stay in cache
FEW_COLUMNS = 0.1  # of a dense X: gathering a smaller fraction costs less than reading all


@dataclass(frozen=True)
class Family:
    """A distribution, with a link under which its deviance is convex in z."""

    name: str
    link: Link

    def deviances(self, z: Array, y: Array) -> Array:
        """Each row's, against the saturated model."""
        match self.name, self.link:
            case "normal", _:
                return (y - z) ** 2
            case "binomial", "logit":
                return 2 * (np.logaddexp(0, z) - y * z + xlogy(y, y) + xlogy(1 - y, 1 - y))
            case "poisson", 0:
                return 2 * (np.exp(z) - y * z - y + xlogy(y, y))
            case "gamma", 0:
                return 2 * (z + y * np.exp(-z) - 1 - np.log(y))
        if self.has_domain:  # a held-out row may lie beyond it
            limits = PROBABILITY_LIMITS if self.name == "binomial" else MEAN_LIMITS
            z = z.clip(*sorted(links.linked(self.link, limits)))
        return 2 * self.terms(z, y)[0]

    def terms(self, z: Array, y: Array) -> Terms:
        """For the links that have no loss of their own in farsa."""
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            if self.name == "binomial":
                return links.binomial_terms(self.link, z, y)
            return links.power_terms(VARIANCE_POWERS[self.name], float(self.link), z, y)

    @property
    def has_domain(self) -> bool:
        """Whether some z have no valid mean."""
        is_power = self.name != "normal" and not isinstance(self.link, str)
        return is_power and (self.link != 0 or self.name == "binomial")


@dataclass(frozen=True)
class Sample:
    """The rows that count. `kept` marks them among the given ones."""

    family: Family
    X: Any
    y: Vector  # for the binomial, a fraction of successes
    weights: Vector  # with a mean of 1, times any trials
    offset: Vector
    kept: Array
    shift: float = 0.0  # the part of the intercept that has been moved into the offset

    def on_rows(self, rows: Any) -> "Sample":
        parts = {name: getattr(self, name)[rows] for name in ("X", "y", "weights", "offset")}
        return replace(self, **parts)

    def inside_domain(self, has_intercept: bool) -> "Sample":
        """Such that z = offset, where every fit starts, gives valid means."""
        family, sample = self.family, self
        if not family.has_domain:
            return self
        if has_intercept and (mean := np.average(self.y, weights=self.weights)) > 0:
            nearest = self.offset.max() if family.link == 0 else self.offset.min()
            shift = float(links.linked(family.link, mean) - nearest)
            sample = replace(self, offset=self.offset + shift, shift=shift)
        if not np.isfinite(family.terms(sample.offset, self.y)[0]).all():
            raise ValueError(
                f"with this Link, no {family.name} model without predictors has valid means: "
                "check y, Offset and Intercept"
            )
        return sample

    def loss(self, **options: Any) -> Any:
        """Half the mean deviance, but for a constant."""
        X, y, weights = self.X, self.y, self.weights / self.weights.sum()
        options["offset"] = self.offset if self.offset.any() else None
        match self.family.name, self.family.link:
            case "normal", _:
                return farsa.LeastSquares(X, y, weights=weights, **options)
            case "binomial", "logit" if (y % 1).any():  # a fraction is two weighted rows
                twice = self.on_rows(np.tile(np.arange(len(y)), 2))
                weights = np.concatenate([weights * y, weights * (1 - y)])
                options["offset"] = twice.offset if self.offset.any() else None
                labels = np.repeat([1, 0], len(y))
                return farsa.Logistic(twice.X, labels, weights=weights, **options)
            case "binomial", "logit":
                return farsa.Logistic(X, y, weights=weights, **options)
            case "poisson", 0:
                return farsa.Poisson(X, y, weights=weights, **options)
            case "gamma", 0:
                return farsa.Tweedie(X, y, power=2, weights=weights, **options)
        return farsa.Rowwise(X, y, self.family.terms, weights=weights, **options)

    def mean_deviances(self, x: Vector, intercepts: Any) -> Vector:
        """For each row of x, from one pass over X."""
        X, used = self.X, np.flatnonzero(x.any(axis=0))
        if not sp.issparse(X) and len(used) < FEW_COLUMNS * X.shape[1]:
            X, x = X[:, used], x[:, used]
        B, sums = np.ascontiguousarray(x.T), np.zeros(len(x))
        height = max(1, BLOCK_ENTRIES // len(x))
        for start in range(0, len(self.y), height):
            rows = slice(start, start + height)
            block = X[rows] if height < len(self.y) else X  # slicing copies a sparse X
            z = block @ B + intercepts + self.offset[rows, None]
            sums += self.weights[rows] @ self.family.deviances(z, self.y[rows, None])
        return sums / self.weights.sum()


def read_family(distr: Any, given_link: Any) -> Family:
    name = match(distr, list(CANONICAL_LINKS), "a supported distribution")
    link = CANONICAL_LINKS[name] if given_link is None else read_link(given_link)
    if name == "normal":
        is_convex, served = link == 1, "'identity'"
    elif name == "binomial":
        is_convex = isinstance(link, str) or link in (0, 1)
        served = ", ".join(map(repr, [*links.SIGMOIDS, "log", "identity"]))
    else:
        least = 1 - VARIANCE_POWERS[name]
        is_convex = not isinstance(link, str) and least <= link <= least + 1
        served = f"exponents from {least} to {least + 1}, where 'log' is 0"
    if not is_convex:
        raise ValueError(
            f"the link {given_link!r} is not supported for {name}; its loss is convex for {served}"
        )
    return Family(name, link)


def read_sample(family: Family, X: Any, y: Any, weights: Any, offset: Any) -> Sample:
    """Rows with a NaN, an infinity or no weight are dropped."""
    X = read_matrix(X)
    height, owner = X.shape[0], f"X has {X.shape[0]} rows"
    trials = np.ones(height)
    if family.name == "binomial":
        y, trials = _binomial_response(y, height)
    y = flatten(read_numbers(y, "y"), "y", height, owner)
    offset = np.zeros(height) if offset is None else read_numbers(offset, "Offset")
    offset = flatten(offset, "Offset", height, owner)
    weights = read_weights(weights, "Weights", height)
    _check_range(family.name, y)
    kept = is_finite_row(X) & np.isfinite(y) & np.isfinite(offset) & (weights > 0)
    if kept.sum() < 2:
        raise ValueError(f"X and y need two complete rows with a weight, but have {kept.sum()}")
    weights = weights[kept] / weights[kept].mean() * trials[kept]
    return Sample(family, X if kept.all() else X[kept], y[kept], weights, offset[kept], kept)


def _check_range(family: str, y: Vector) -> None:
    if family == "binomial":
        wrong, wanted = (y < 0) | (y > 1), "from 0 to 1 (for -1 and 1, pass y > 0)"
    else:
        wrong, wanted = (y < 0, "at least 0") if family == "poisson" else (y <= 0, "positive")
    if family != "normal" and wrong.any():
        raise ValueError(f"a {family} y must be {wanted}, but is {y[wrong][0]:g} at {place(wrong)}")


def _binomial_response(y: Any, height: int) -> tuple[Any, Vector]:
    """The fraction of successes, and the trials."""
    if as_array(y, "y").shape == (height, 2):
        successes, trials = read_numbers(y, "y").T
        if (wrong := (successes < 0) | (successes > trials)).any():
            raise ValueError(f"y must hold successes and total trials, unlike {place(wrong)}")
        return successes / np.where(trials > 0, trials, np.nan), trials
    if is_categorical(y):
        categories, codes = read_labels(y, "y", height)
        if len(categories) != 2:
            raise ValueError(f"a binomial y needs two categories, but has {len(categories)}")
        y = np.where(codes < 0, np.nan, codes)
    return y, np.ones(height)


def glmval(b: Any, X: Any, link: Any, *pairs: Any, **keywords: Any) -> Vector:
    """The fitted means for coefficients b, the intercept first unless `Constant` is 'off'.

    A matrix b, with a column for each lambda, gives a column for each.
    """
    options = name_values("glmval", {"Constant": "on", "Offset": 0.0, "Size": 1.0}, pairs, keywords)
    link, b = read_link(link), as_real(b, "b")
    constant = match(options.Constant, ["on", "off"], "a value of Constant") == "on"
    if np.shape(X)[1:] == (0,):  # no predictor was selected, so a row b has one entry a lambda
        X, b = np.empty(np.shape(X)), b.ravel() if b.size < 2 else b
    else:
        b = b.ravel() if b.ndim < 2 or 1 in b.shape else b
        is_one_row = np.ndim(X) == 1 and len(b) - constant > 1
        X = read_matrix(X).T if is_one_row else read_matrix(X)
    if len(b) != X.shape[1] + constant:
        first = ", the intercept first" * constant
        raise ValueError(f"b has {len(b)} coefficients, but X needs {X.shape[1] + constant}{first}")

    def by_row(name: str) -> Any:
        length = None if np.ndim(options[name]) == 0 else X.shape[0]
        return as_vector(options[name], name, length, f"X has {X.shape[0]} rows")

    z = X @ b[1:] + b[0] if constant else X @ b
    return (links.mean_at(link, z.T + by_row("Offset")) * by_row("Size")).T
