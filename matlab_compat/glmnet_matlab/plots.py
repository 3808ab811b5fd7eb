"""`glmnetPlot`, `cvglmnetPlot` and `glmnetPrint`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from farsa.arrays import Array, Vector, as_number
from matlab_compat.arguments import flag, match, or_default
from matlab_compat.figures import count_nonzeros, new_axes
from matlab_compat.glmnet_matlab.predictions import read_coefficients

X_LABELS = {"norm": "L1 Norm", "lambda": "Log Lambda", "dev": "Fraction Deviance Explained"}


def glmnetPlot(fit: Any, xvar: Any = None, label: Any = None, type: Any = None) -> Any:
    """The coefficients against the l1 `norm`, log `lambda` or `dev`; it returns matplotlib's axes.

    `label` numbers the curves from 1. With K classes or responses there is a list of K plots, or
    with the type '2norm' one plot of each predictor's norm.
    """
    beta = read_coefficients(fit).beta
    xvar = match(or_default(xvar, "norm"), list(X_LABELS), "an xvar")
    is_labelled = flag(or_default(label, False), "label")
    type = match(or_default(type, "coef"), ["coef", "2norm"], "a type of glmnetPlot")
    norms = abs(beta).reshape(-1, beta.shape[-1]).sum(axis=0)
    x = {"norm": norms, "lambda": _log(fit["lambda"]), "dev": np.ravel(fit["dev"])}[xvar]

    def plot(curves: Array, name: str) -> Any:
        ax = new_axes("glmnetPlot")
        for index in np.flatnonzero(curves.any(axis=1)):
            ax.plot(x, curves[index], label=str(index + 1))
            if is_labelled:
                ax.annotate(f" {index + 1} ", (x[-1], curves[index, -1]), va="center", ha=side)
        ax.set(xlabel=X_LABELS[xvar], ylabel=name)
        count_nonzeros(ax, x, np.count_nonzero(curves, axis=0))
        return ax

    side = "right" if xvar == "lambda" else "left"
    if beta.ndim == 2:
        return plot(beta, "Coefficients")
    if type == "2norm":
        return plot(np.linalg.norm(beta, axis=1), "Coefficient 2Norms")
    return [plot(beta[:, k], f"Coefficients: Response {k + 1}") for k in range(beta.shape[1])]


def cvglmnetPlot(cv: Any, sign_lambda: Any = None) -> Any:
    """The curve with its error bars against log lambda, or with a sign of -1 against minus that."""
    if not (isinstance(cv, Mapping) and "cvm" in cv):
        raise ValueError("expected the struct that cvglmnet returns")
    sign = -1 if as_number(or_default(sign_lambda, 1), "sign_lambda", -np.inf) < 0 else 1
    ax, x = new_axes("cvglmnetPlot"), sign * _log(cv["lambda"])
    ax.errorbar(x, np.ravel(cv["cvm"]), np.ravel(cv["cvsd"]), fmt="r.", ecolor="0.7")
    for name in ("lambda_min", "lambda_1se"):
        ax.axvline(sign * _log(cv[name])[0], color="blue", linestyle="--", label=name)
    ax.set(xlabel=f"{'-' * (sign < 0)}log(Lambda)", ylabel=cv["name"])
    count_nonzeros(ax, x, np.ravel(cv["nzero"]))
    return ax


def glmnetPrint(fit: Any) -> None:
    """A line for each lambda: its number, the nonzeros, the explained deviance, and lambda."""
    read_coefficients(fit)
    print(f"{'':4}{'df':>6}{'%dev':>12}{'lambda':>14}")
    columns = (np.ravel(fit[name]) for name in ("df", "dev", "lambda"))
    for number, (df, dev, lam) in enumerate(zip(*columns, strict=True), 1):
        print(f"{number:4}{df:6.0f}{dev:12.6f}{lam:14.6g}")


def _log(lams: Any) -> Vector:
    """NaN for a lambda of 0, which has no place on the axis."""
    lams = np.ravel(lams)
    return np.log(np.where(lams > 0, lams, np.nan))
