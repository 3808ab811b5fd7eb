"""`lasso` and `lassoglm`: the mean loss plus lambda (alpha |c|_1 + (1 - alpha) |c|^2 / 2), for the
coefficients c of standardised predictors.
"""

import math
import warnings
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

import farsa
from farsa.arrays import Array, Vector, as_count, as_number, as_vector
from matlab_compat.arguments import Struct, flag, name_values
from matlab_compat.folds import for_each_fold
from matlab_compat.functions import ACCURATE
from matlab_compat.toolbox.families import (
    PROBABILITY_LIMITS,
    Family,
    Sample,
    read_family,
    read_sample,
)
from matlab_compat.toolbox.links import linked
from matlab_compat.toolbox.partitions import Fold, read_folds

LAMBDA_RATIO = 1e-4
EXPLAINED = 1e-3  # the default grid ends once the deviance is below this fraction of the null fit's
SHARED: dict[str, Any] = {
    "Alpha": 1.0,
    "Lambda": None,
    "NumLambda": 100,
    "LambdaRatio": LAMBDA_RATIO,
    "DFmax": math.inf,
    "Standardize": True,
    "Intercept": True,
    "Weights": None,
    "CV": "resubstitution",
    "MCReps": 1,
    "RelTol": 1e-4,
    "PredictorNames": (),
    "Options": None,
    "UseCovariance": "auto",
}
# These change only MATLAB's speed, or its method for tall arrays.
IGNORED = dict.fromkeys(["CacheSize", "AbsTol", "Rho", "B0", "U0"])


def lasso(X: Any, y: Any, /, *pairs: Any, **keywords: Any) -> tuple[Vector, Struct]:
    """`B, FitInfo = lasso(X, y, 'CV', 10)`, or `lasso(X, y, CV=10)`.

    B is p by L, for ascending lambdas. FitInfo's index fields count from 1, as in MATLAB:
    take `B[:, FitInfo.Index1SE - 1]`.
    """
    options = name_values("lasso", SHARED | IGNORED | {"MaxIter": 1e5}, pairs, keywords)
    sample = read_sample(Family("normal", 1.0), X, y, options.Weights, None)
    return _fit(sample, options, "MSE")


def lassoglm(X: Any, y: Any, /, *pairs: Any, **keywords: Any) -> tuple[Vector, Struct]:
    """`B, FitInfo = lassoglm(X, y, distr, ...)`, for 'normal' (the default), 'binomial',
    'poisson', 'gamma' or 'inverse gaussian', with a link that keeps the loss convex. Otherwise as
    `lasso`.
    """
    defaults = SHARED | {"MaxIter": 1e4, "Link": None, "Offset": None}
    distr = keywords.pop("distr", "normal")
    if len(pairs) % 2 and str(pairs[0]).lower() not in map(str.lower, defaults):
        distr, pairs = pairs[0], pairs[1:]
    options = name_values("lassoglm", defaults, pairs, keywords)
    family = read_family(distr, options.Link)
    return _fit(read_sample(family, X, y, options.Weights, options.Offset), options, "Deviance")


def _fit(sample: Sample, options: Struct, measure: str) -> tuple[Vector, Struct]:
    alpha = _fraction(options.Alpha, "Alpha", may_be=1)
    names = np.array(options.PredictorNames, object).ravel()
    if len(names) not in (0, sample.X.shape[1]):
        raise ValueError(f"PredictorNames has {len(names)} names for {sample.X.shape[1]} columns")
    folds = read_folds(options.CV, options.MCReps, sample.kept)
    intercept, standardize = (flag(options[name], name) for name in ("Intercept", "Standardize"))
    if standardize and not intercept:
        warnings.warn("Standardize is set to false, since Intercept is false", stacklevel=3)
    sample = sample.inside_domain(intercept)
    design = {"intercept": intercept, "standardize": standardize and intercept}
    loss = sample.loss(**design)
    lam = alpha if intercept else np.where(_is_constant(sample.X), np.inf, alpha)
    penalty = farsa.L1(lam, l2=1 - alpha)
    settings: dict[str, Any] = {
        "tol": min(max(_fraction(options.RelTol, "RelTol") ** 2, 1e-14), ACCURATE),
        "max_iter": as_count(options.MaxIter, "MaxIter", 1),
        "progress": False,
    }

    lams, end = _lambdas(sample, loss, penalty, options, settings)
    fit: Callable[..., farsa.Path] = partial(farsa.path, penalty=penalty, **settings)
    validate = partial(farsa.cross_validate, loss, penalty, folds=folds, **settings)
    errors = None
    if end.is_likely_early(sample):  # the lambdas beyond it would be the costliest
        path = fit(loss, lams=lams, stop=partial(end.is_at, sample))
    elif folds and measure == "MSE":
        validation = validate(lams=lams)
        path, errors = validation.path, validation.errors
    else:
        path = fit(loss, lams=lams)
    if sample.family.has_domain and not all(result.converged for result in path.results):
        message = "the best fit may need a mean at the edge of what this Link allows; try another"
        warnings.warn(message, farsa.ConvergenceWarning, stacklevel=3)
    x, intercepts = path.x, path.intercepts
    kept = np.arange(end.length(sample, x, intercepts))[::-1]
    lams, B, intercepts = path.lams[kept], x[kept].T, intercepts[kept]

    info = Struct(Intercept=intercepts + sample.shift, Lambda=lams, Alpha=alpha)
    info.DF = np.count_nonzero(B, axis=0)
    scale = 1.0 if measure == "MSE" else sample.weights.sum()
    if not folds:
        info[measure] = scale * sample.mean_deviances(B.T, intercepts)
    else:
        if measure == "Deviance":
            held_out = partial(_held_out_deviances, sample, design, fit, lams)
            errors = np.array(for_each_fold(held_out, folds, sample.X, len(lams)))
        elif errors is None:
            errors = validate(lams=lams).errors
        info |= _selection(scale * errors[:, kept], lams, measure)
    info.PredictorNames = names
    info.UseCovariance = _uses_covariance(options.UseCovariance, sample)
    return B, info


def _held_out_deviances(
    sample: Sample,
    design: dict[str, bool],
    fit: Callable[..., farsa.Path],
    lams: Vector,
    fold: Fold,
) -> Vector:
    """A fold's mean deviances, for descending lambdas.

    `lassoglm` holds the penalty fixed against the summed deviance, so fewer rows raise lambda.
    """
    family, test = sample.family, sample.on_rows(fold.test)
    least, most = sample.y[fold.train].min(), sample.y[fold.train].max()
    is_degenerate = family.name != "normal" and (
        most == 0 or (least == 1 and family.name == "binomial")
    )
    if is_degenerate and design["intercept"]:
        message = f"y is {most:g} throughout a training fold, which therefore predicts just that"
        warnings.warn(message, stacklevel=1)
        z = linked(family.link, np.clip(most, *PROBABILITY_LIMITS))
        deviances = family.deviances(np.full(len(test.y), z), test.y)
        return np.full(len(lams), np.average(deviances, weights=test.weights))
    loss = replace(sample, weights=sample.weights * fold.train).loss(**design)
    path = fit(loss, lams=lams * len(sample.y) / np.count_nonzero(fold.train))
    return test.mean_deviances(path.x, path.intercepts)


@dataclass(frozen=True)
class _End:
    """MATLAB's path ends before the first fit with more than `most` coefficients, or with the
    first whose mean deviance is below `enough`.
    """

    most: float
    enough: float

    def is_likely_early(self, sample: Sample) -> bool:
        """With no more rows than columns, a fit can explain all of the deviance."""
        height, width = sample.X.shape
        return self.most < width or (self.enough > 0 and height <= width)

    def is_at(self, sample: Sample, fit: farsa.Result) -> bool:
        too_many = int(np.count_nonzero(fit.x)) > self.most
        return too_many or self._explains(sample, fit.x, fit.intercept)

    def length(self, sample: Sample, x: Vector, intercepts: Vector) -> int:
        """Of a path that `is_at` has stopped, or that cannot have too many coefficients."""
        length = len(x) - int(np.count_nonzero(x[-1]) > self.most)
        if not length:
            raise ValueError(f"every Lambda leaves more than DFmax = {self.most} coefficients")

        def explains(k: int) -> bool:
            return self._explains(sample, x[k], intercepts[k])

        # The deviance falls along the path, and seldom far enough.
        return 1 + bisect_left(range(length - 1), True, key=explains) if explains(-1) else length

    def _explains(self, sample: Sample, x: Vector, intercept: Any) -> bool:
        return self.enough > 0 and sample.mean_deviances(x[None], intercept)[0] < self.enough


def _lambdas(
    sample: Sample, loss: Any, penalty: farsa.L1, options: Struct, settings: dict[str, Any]
) -> tuple[Vector, _End]:
    most = options.DFmax if options.DFmax == math.inf else as_count(options.DFmax, "DFmax")
    if options.Lambda is None:
        null = farsa.path(loss, penalty, n_lams=1, **settings)
        enough = EXPLAINED * sample.mean_deviances(null.x, null.intercepts)[0]
        return _grid(null.lams[0], options), _End(most, enough)
    lams = as_vector(options.Lambda, "Lambda")
    if (lams < 0).any():
        raise ValueError(f"Lambda must not be negative, but has {lams.min():g}")
    return lams, _End(most, 0.0)


def _grid(largest: float, options: Struct) -> Vector:
    count = as_count(options.NumLambda, "NumLambda", 1)
    ratio = _fraction(options.LambdaRatio, "LambdaRatio", may_be=0)
    lams = np.geomspace(largest, largest * (ratio or LAMBDA_RATIO), count)
    lams[0] *= 1 + 1e-12  # so that rounding leaves no coefficient there
    lams[-1] *= ratio > 0
    return lams


def _selection(errors: Vector, lams: Vector, measure: str) -> dict[str, Any]:
    mean, se = errors.mean(axis=0), errors.std(axis=0, ddof=1) / math.sqrt(len(errors))
    best = int(np.argmin(mean))
    sparsest = int(np.flatnonzero(mean <= mean[best] + se[best]).max(initial=best))
    return {
        measure: mean,
        "SE": se,
        f"LambdaMin{measure}": float(lams[best]),
        "Lambda1SE": float(lams[sparsest]),
        f"IndexMin{measure}": best + 1,
        "Index1SE": sparsest + 1,
    }


def _fraction(value: Any, name: str, may_be: float | None = None) -> float:
    number = as_number(value, name, -math.inf)
    if not (0 < number < 1 or number == may_be):
        interval = f"{'[' if may_be == 0 else '('}0, 1{']' if may_be == 1 else ')'}"
        raise ValueError(f"{name} must be in {interval}, not {value!r}")
    return number


def _uses_covariance(option: Any, sample: Sample) -> bool:
    """What MATLAB would report. Here the solver decides for itself whether to form X'X."""
    height, width = sample.X.shape
    return height > width if isinstance(option, str) else bool(option)


def _is_constant(X: Any) -> Array:
    ends = X.min(axis=0), X.max(axis=0)
    low, high = (end.toarray().ravel() if sp.issparse(end) else end for end in ends)
    return low == high
