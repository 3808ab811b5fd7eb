"""`glmnet`: its grid of lambdas, the rules that end it, and the struct that it returns."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import farsa
from farsa.arrays import Array, Vector, as_count, as_number, as_vector
from matlab_compat.arguments import Struct, or_default
from matlab_compat.functions import ACCURATE
from matlab_compat.glmnet_matlab.families import FAMILIES, LEAST_SQUARES, read_data, read_family
from matlab_compat.glmnet_matlab.options import glmnetControl, glmnetSet
from matlab_compat.glmnet_matlab.problem import Problem, read_problem

LEAST_ALPHA = 1e-3  # no lambda zeroes a ridge, so its grid starts as that of this alpha would
PMAX_EXCEEDED = -10000  # less the number of the lambda, it is glmnet's `jerr`


class Fit(Struct):
    """What `glmnet` returns. For `exact` predictions it can `refit` at other lambdas, which a
    copy cannot: the data are not among its fields.
    """

    refit: Callable[[Vector], "Fit"]

    def __reduce__(self) -> tuple[Any, ...]:
        return Struct, (dict(self),)


def glmnet(x: Any, y: Any, family: Any = None, options: Any = None) -> Fit:
    """`fit = glmnet(x, y, 'binomial', options)`, for descending lambdas.

    The family is gaussian, binomial, poisson, multinomial, cox or mgaussian, and `glmnetSet` lists
    the options. Read the fields `lambda` and `class` as `fit.lambda_` and `fit.class_`.
    """
    return fit_path(*read_arguments(x, y, family, options))


def read_arguments(x: Any, y: Any, family: Any, options: Any) -> tuple[Problem, Struct]:
    options, family = glmnetSet(options), read_family(or_default(family, "gaussian"))
    data = read_data(family, x, y, options.weights, options.offset)
    return read_problem(data, options), options


def fit_path(problem: Problem, options: Struct) -> Fit:
    fits = _Fits(problem, options)
    if options["lambda"] is None:
        largest, null = problem.null_fit()
        lams = _grid(largest / max(problem.alpha, LEAST_ALPHA), problem, options)
        # The first fit is for an infinite lambda, so that it is null even under a ridge.
        if not fits.add(lams, null) and len(lams) > 1:
            problem.path(lams[1:], stop=partial(fits.add, lams))
    else:
        lams = np.sort(as_vector(options["lambda"], "lambda"))[::-1]
        if lams[-1] < 0:
            raise ValueError(f"lambda must not be negative, but has {lams[-1]:g}")
        problem.path(lams, stop=partial(fits.add, lams))
    if fits.jerr:
        message = f"more than pmax = {fits.pmax} variables have been nonzero"
        if not fits.betas:
            raise ValueError(f"at the first lambda, {message}")
        warnings.warn(f"the path ends after {len(fits.betas)} lambdas: {message}", stacklevel=3)
    fit = fits.as_fit(lams)
    vars(fit)["refit"] = lambda s: fit_path(
        problem, Struct(options | {"lambda": s, "pmax": np.inf})
    )
    return fit


def _grid(largest: float, problem: Problem, options: Struct) -> Vector:
    height, width = problem.data.X.shape
    ratio = or_default(options.lambda_min, 1e-2 if height < width else 1e-4)
    if as_number(ratio, "lambda_min") >= 1:
        raise ValueError(f"lambda_min is a fraction of the largest lambda, so it cannot be {ratio}")
    smallest = largest * max(ratio, glmnetControl().eps)
    return np.geomspace(largest, smallest, as_count(options.nlambda, "nlambda", 1))


class _Fits:
    """The fits so far, and whether glmnet would go on."""

    def __init__(self, problem: Problem, options: Struct) -> None:
        self.problem, self.control = problem, glmnetControl()
        data, width = problem.data, len(problem.factors)
        self.is_automatic = options["lambda"] is None
        self.dfmax = _limit(options.dfmax, "dfmax", width + 1)
        self.pmax = _limit(options.pmax, "pmax", min(2 * self.dfmax + 20, width))
        if not (problem.lower.all() and problem.upper.all()):
            self.control.fdev = -np.inf  # a bound of 0 can hold the fit still for a while

        null = farsa.solve(problem.loss, np.inf, tol=ACCURATE)
        z = np.zeros((len(data.y), *null.x.shape[1:])) + null.intercept * problem.response_scales
        z = z if data.offset is None else z + data.offset
        self.null_loss, self.nulldev = null.objective, float(data.deviance(z[..., None])[0])
        self.explainable = self.nulldev / data.weights.sum() / 2  # of the mean loss
        if data.family in LEAST_SQUARES:  # whose responses may have been scaled
            self.explainable = null.objective
        if not self.explainable > 0:
            raise ValueError("y is constant, or fitted exactly without x; glmnet needs variation")

        self.betas: list[Array] = []
        self.intercepts: list[Any] = []
        self.explained: list[float] = []
        self.was_nonzero, self.passes, self.jerr = np.zeros(width, bool), 0, 0

    def add(self, lams: Vector, result: farsa.Result) -> bool:
        """Take the next fit. True ends the path."""
        index = len(self.betas)
        is_nonzero = result.x.reshape(len(result.x), -1).any(axis=1)
        self.was_nonzero |= is_nonzero
        if np.count_nonzero(self.was_nonzero) > self.pmax:
            self.jerr = PMAX_EXCEEDED - index - 1
            return True
        beta, intercept = self.problem.coefficients(result.x, result.intercept)
        self.betas.append(beta)
        self.intercepts.append(intercept)
        gain = self.null_loss - self.problem.mean_loss(result, lams[index])
        self.explained.append(max(gain / self.explainable, 0.0))
        self.passes += result.counts["gradients"]
        if not self.is_automatic or index + 1 < max(self.control.mnlam, 2):
            return False
        return bool(np.count_nonzero(is_nonzero) > self.dfmax) or self._has_levelled_off()

    def _has_levelled_off(self) -> bool:
        family, explained, least = self.problem.data.family, self.explained, self.control.fdev
        last, gain = explained[-1], explained[-1] - explained[-2]
        if family == "cox" and last > self.control.devmax * 0.99 / 0.999:
            return True
        if family in ("poisson", "cox"):  # they ask for more, over several lambdas
            gain = last - explained[-max(self.control.mnlam, 2)]
        scale = {"gaussian": last, "mgaussian": 1 - last, "poisson": 10 * last, "cox": 100 * last}
        return last > self.control.devmax or gain < least * scale.get(family, 1.0)

    def as_fit(self, lams: Vector) -> Fit:
        data, count = self.problem.data, len(self.betas)
        beta = np.moveaxis(np.array(self.betas), 0, -1)  # p by L, or p by K by L
        is_nonzero = beta != 0
        fit = Fit() if data.family == "cox" else Fit(a0=np.array(self.intercepts).T)
        if data.labels is not None:
            fit.label = data.labels
        fit.beta = beta if beta.ndim == 2 else list(beta.swapaxes(0, 1))
        fit.dev, fit.nulldev = np.array(self.explained), self.nulldev
        fit.df = (is_nonzero if beta.ndim == 2 else is_nonzero.any(axis=1)).sum(axis=0)
        if beta.ndim == 3:
            fit.dfmat = is_nonzero.sum(axis=0)
        fit.lambda_, fit.npasses, fit.jerr = lams[:count].copy(), self.passes, self.jerr
        fit.dim, fit.offset = np.array([len(beta), count]), data.offset is not None
        if data.family == "multinomial":
            fit.grouped = self.problem.is_grouped
        fit.class_, fit.call = FAMILIES[data.family], ["x", "y", data.family, "options"]
        return fit


def _limit(given: Any, name: str, default: float) -> float:
    given = or_default(given, default)
    return given if given == np.inf else as_count(given, name)
