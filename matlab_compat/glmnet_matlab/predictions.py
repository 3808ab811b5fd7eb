"""`glmnetPredict`, `glmnetCoef`, and their forms for a cross-validation.

They read only fields, so they also take a fit that has been saved and loaded.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from farsa.arrays import Array, Vector, as_vector
from matlab_compat.arguments import flag, is_empty, match, or_default, scalar
from matlab_compat.data import read_new_rows
from matlab_compat.glmnet_matlab.families import CLASSIFIERS, FAMILIES, read_offset, response
from matlab_compat.shapes import Cell

TYPES = ["link", "response", "coefficients", "nonzero", "class"]


class Coefficients(NamedTuple):
    """`beta` is p by lambdas, or p by K by lambdas; `a0` lacks the first axis."""

    family: str
    beta: Array
    a0: Array

    def link(self, X: Any, offset: Array | None) -> Array:
        used = np.flatnonzero(self.beta.reshape(len(self.beta), -1).any(axis=1))
        X, beta = (
            (X[:, used], self.beta[used]) if 0 < 2 * len(used) < X.shape[1] else (X, self.beta)
        )
        z = (X @ beta.reshape(len(beta), -1)).reshape(X.shape[0], *self.a0.shape) + self.a0
        return z if offset is None else z + offset[..., None]


def read_coefficients(fit: Any) -> Coefficients:
    families = {name: family for family, name in FAMILIES.items()}
    if not (isinstance(fit, Mapping) and "beta" in fit and fit.get("class") in families):
        raise ValueError("expected a fit from glmnet; that of a cvglmnet is its field glmnet_fit")
    family, count, beta = families[fit["class"]], np.size(fit["lambda"]), fit["beta"]
    if family in ("multinomial", "mgaussian"):
        cells = beta.flat if isinstance(beta, np.ndarray) else beta
        beta = np.stack([np.reshape(cell, (-1, count)) for cell in cells], axis=1)
    else:
        beta = np.reshape(beta, (-1, count))
    a0 = np.zeros(count) if family == "cox" else np.reshape(fit["a0"], beta.shape[1:])
    return Coefficients(family, beta, a0)


def glmnetPredict(
    fit: Any,
    newx: Any = None,
    s: Any = None,
    type: Any = None,
    exact: Any = None,
    offset: Any = None,
) -> Any:
    """The `link`, `response`, `class`, `coefficients` or `nonzero` mask at the lambdas s.

    The last axis is for s, and a single number has none. Coefficients between the fit's lambdas are
    interpolated, or with `exact` fitted anew.
    """
    if isinstance(newx, str) and newx:  # the release of 2009: glmnetPredict(fit, type, newx, s)
        type, newx, s = newx, s, type
    type = match(or_default(type, "link"), TYPES, "a type of prediction")
    model = _at(fit, s, flag(or_default(exact, False), "exact"))
    family, beta = model.family, model.beta
    if type == "coefficients":
        values = beta if family == "cox" else np.concatenate([model.a0[None], beta])
    elif type == "nonzero":
        is_shared = family == "mgaussian" or scalar(fit.get("grouped", False))
        values = (beta != 0).any(axis=1) if is_shared else beta != 0
    else:
        values = _predictions(fit, model, type, newx, offset)
    is_cell = values.ndim == 3 and type in ("coefficients", "nonzero")
    values = values[..., 0] if s is not None and np.ndim(s) == 0 else values
    return Cell(values.swapaxes(0, 1)) if is_cell else values


def glmnetCoef(fit: Any, s: Any = None, exact: Any = None) -> Any:
    """The intercept, unless the family is cox, and below it the coefficients."""
    return glmnetPredict(fit, None, s, "coefficients", exact)


def cvglmnetPredict(
    cv: Any,
    newx: Any = None,
    s: Any = None,
    type: Any = None,
    exact: Any = None,
    offset: Any = None,
) -> Any:
    """As `glmnetPredict`, where s may be 'lambda_1se' (the default) or 'lambda_min'.

    Without newx and type, it gives the coefficients.
    """
    if not (isinstance(cv, Mapping) and "glmnet_fit" in cv):
        raise ValueError("expected the struct that cvglmnet returns")
    s = "lambda_1se" if is_empty(s) else s
    if isinstance(s, str):
        s = scalar(cv[match(s, ["lambda_1se", "lambda_min"], "a value of s")])
    type = "coefficients" if is_empty(newx) and is_empty(type) else type
    return glmnetPredict(cv["glmnet_fit"], newx, s, type, exact, offset)


def cvglmnetCoef(cv: Any, s: Any = None) -> Any:
    """As `glmnetCoef`, with s as for `cvglmnetPredict`."""
    return cvglmnetPredict(cv, None, s, "coefficients")


def _at(fit: Any, s: Any, is_exact: bool) -> Coefficients:
    model = read_coefficients(fit)
    if is_empty(s):
        return model
    wanted = as_vector(s, "s")
    if is_exact and not np.isin(wanted, fit["lambda"]).all():
        if not hasattr(fit, "refit"):
            raise ValueError(
                "exact needs the data, which a saved or copied fit lacks; "
                "call glmnet with s as the option lambda"
            )
        fit = fit.refit(np.unique(wanted))
        model = read_coefficients(fit)
    return _interpolated(model, np.ravel(fit["lambda"]), wanted)


def _interpolated(model: Coefficients, lams: Vector, wanted: Vector) -> Coefficients:
    """Linearly in lambda, and constant beyond the path's ends."""
    places = np.interp(-wanted, -lams, np.arange(len(lams)))
    left, right, fraction = np.floor(places).astype(int), np.ceil(places).astype(int), places % 1
    beta, a0 = (
        each[..., left] * (1 - fraction) + each[..., right] * fraction
        for each in (model.beta, model.a0)
    )
    return Coefficients(model.family, beta, a0)


def _predictions(fit: Any, model: Coefficients, type: str, newx: Any, offset: Any) -> Array:
    if type == "class" and model.family not in CLASSIFIERS:
        raise ValueError(f"the type 'class' is for binomial and multinomial, not {model.family}")
    if is_empty(newx):
        raise ValueError(f"the type {type!r} needs newx")
    X, has_offset = read_new_rows(newx, len(model.beta), "newx"), scalar(fit["offset"])
    if has_offset and is_empty(offset):
        raise ValueError("the fit has an offset, so a prediction needs one too")
    columns = len(model.a0) if model.a0.ndim == 2 else None
    z = model.link(X, read_offset(offset, X.shape[0], columns) if has_offset else None)
    if type == "class":
        return np.ravel(fit["label"])[(z > 0).astype(int) if z.ndim == 2 else z.argmax(axis=1)]
    return z if type == "link" else response(model.family, z)
