"""Fits at many lambdas, as scripts save them: `lasso`'s B with its FitInfo, or a glmnet fit."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from farsa.arrays import Array, Vector, as_number, as_real, as_vector, require_finite

GLMNET_LOSSES = {"elnet": "least-squares", "mrelnet": "least-squares", "lognet": "logistic"}
GLMNET_LOSSES |= {"fishnet": "poisson", "multnet": "multinomial", "coxnet": "cox"}

SAME_MEAN = 1e-3  # of y's deviation: ten times the accuracy at which MATLAB stops


@dataclass(frozen=True)
class Fits:
    """What the file does not tell is None."""

    name: str  # of the variable with the coefficients
    x: Array  # a solution for each lambda
    intercepts: Array | None = None
    program: str | None = None  # "lasso", "lassoglm" or "glmnet"
    loss: str | None = None
    lambdas: Vector | None = None  # against a mean loss, as all three programs have them
    alpha: float | None = None  # the fraction of the penalty that is l1, the rest being a ridge
    is_grouped: bool = False  # the 2-norm over each feature's classes or responses
    null_deviance: float | None = None  # where the ridge is divided by y's standard deviation
    has_offset: bool = False


def find_fits(variables: Mapping[str, Any], n: int, name: str | None, source: str) -> Fits | None:
    """The one set of fits with lambdas among a file's variables, or the one with that name."""
    values = dict(_with_fields(variables))
    found = [
        _from_glmnet(key, value, f"{source}: {key}")
        for key, value in values.items()
        if _has(value, "beta", "lambda", "class") and name in (None, key, key.rpartition(".")[0])
    ]
    infos = {key: value for key, value in values.items() if _has(value, "Intercept", "Lambda")}
    pairs = [
        (key, info)
        for info in infos
        for key, value in values.items()
        if is_numeric(value) and value.shape == (n, np.size(infos[info]["Lambda"]))
        if name in (None, key, info) and key.rpartition(".")[0] not in infos
    ]
    if len(pairs) > 1:  # a script may keep several; the counts of nonzeros tell them apart
        pairs = [(key, info) for key, info in pairs if _counts_agree(values[key], infos[info])]
    found += [_from_lasso(key, values[key], infos[info], source, info) for key, info in pairs]
    if infos and not (found or name or any(is_solution(value, n) for value in variables.values())):
        info, count = next((key, np.size(value["Lambda"])) for key, value in infos.items())
        raise ValueError(f"{source}: {info} has {count} lambdas, but no matrix is {n} by {count}")
    if len(found) > 1:
        raise ValueError(
            f"{source} has the fits {', '.join(fits.name for fits in found)}; "
            "name one with variable= (--variable)"
        )
    if found and found[0].x.shape[1] != n:
        count = found[0].x.shape[1]
        raise ValueError(f"{source}: {found[0].name} has {count} features, but the problem has {n}")
    return found[0] if found else None


def from_coefficients(name: str, B: Any, n: int, where: str) -> Fits:
    """A matrix with a column for each lambda; if it has n + 1 rows, the intercepts are first."""
    B = _matrix(B, where)
    if len(B) not in (n, n + 1):
        raise ValueError(f"{where} has {len(B)} rows, but the problem has {n} variables")
    return Fits(name, B[-n:].T, B[0] if len(B) > n else None)


def likely_loss(fits: Fits, X: Any, y: Any) -> str:
    """The name of their loss. `lassoglm` does not record it, nor do coefficients alone."""
    if fits.loss is not None:
        return fits.loss
    if y.dtype == object:
        return "logistic"
    other = "logistic" if len(np.unique(y)) == 2 else "poisson"
    if fits.program is None or fits.intercepts is None:
        return "least-squares" if other == "poisson" else other
    # With an intercept, least squares alone has X x + intercept average to y.
    error = np.mean(X @ fits.x[0] + fits.intercepts[0] - y)
    is_count = y.min() >= 0 and not np.any(y % 1)
    is_normal = abs(error) <= SAME_MEAN * y.std() or (other == "poisson" and not is_count)
    return "least-squares" if is_normal else other


def is_numeric(value: Any) -> bool:
    return sp.issparse(value) or (isinstance(value, np.ndarray) and value.dtype.kind in "iuf")


def is_solution(value: Any, n: int) -> bool:
    """With or without an intercept."""
    return is_numeric(value) and sorted(value.shape) in ([1, n], [1, n + 1])


def _with_fields(struct: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in struct.items():
        yield prefix + key, value
        if isinstance(value, Mapping):
            yield from _with_fields(value, f"{prefix}{key}.")


def _has(value: Any, *fields: str) -> bool:
    return isinstance(value, Mapping) and all(field in value for field in fields)


def _counts_agree(B: Any, info: Mapping[str, Any]) -> bool:
    return np.array_equal(np.ravel((B != 0).sum(axis=0)), np.ravel(info.get("DF", ())))


def _from_lasso(name: str, B: Any, info: Mapping[str, Any], source: str, info_name: str) -> Fits:
    where = f"{source}: {info_name}"
    lambdas = _lambdas(info["Lambda"], f"{where}.Lambda")
    owner = f"Lambda has {len(lambdas)}"
    return Fits(
        name,
        _matrix(B, f"{source}: {name}").T,
        as_vector(info["Intercept"], f"{where}.Intercept", len(lambdas), owner),
        "lasso" if "MSE" in info else "lassoglm",
        "least-squares" if "MSE" in info else None,
        lambdas,
        _number(info["Alpha"], f"{where}.Alpha") if "Alpha" in info else None,
    )


def _from_glmnet(name: str, fit: Mapping[str, Any], where: str) -> Fits:
    family = fit["class"]
    if not isinstance(family, str) or family not in GLMNET_LOSSES:
        raise ValueError(f"{where}.class is {family!r}, not one of {', '.join(GLMNET_LOSSES)}")
    lambdas, beta = _lambdas(fit["lambda"], f"{where}.lambda"), fit["beta"]
    is_cell = not is_numeric(beta)
    matrices = [_matrix(B, f"{where}.beta").T for B in (np.ravel(beta) if is_cell else [beta])]
    if not matrices or any(B.shape != (len(lambdas), matrices[0].shape[1]) for B in matrices):
        raise ValueError(f"{where}.beta must have a column for each of the {len(lambdas)} lambdas")
    intercepts = np.zeros((len(lambdas), len(matrices)))
    if np.size(fit.get("a0", ())):  # a Cox model has none
        a0 = _matrix(fit["a0"], f"{where}.a0")
        if a0.size != intercepts.size:
            raise ValueError(f"{where}.a0 has {a0.size} numbers, but beta needs {intercepts.size}")
        intercepts = a0.reshape(len(matrices), -1).T
    return Fits(
        name,
        np.stack(matrices, axis=2) if is_cell else matrices[0],
        intercepts if is_cell else intercepts[:, 0],
        "glmnet",
        GLMNET_LOSSES[family],
        lambdas,
        is_grouped=family == "mrelnet" or bool(np.any(fit.get("grouped", False))),
        null_deviance=(
            _number(fit["nulldev"], f"{where}.nulldev")
            if family == "elnet" and "nulldev" in fit
            else None
        ),
        has_offset=bool(np.any(fit.get("offset", False))),
    )


def _matrix(value: Any, where: str) -> Array:
    matrix = as_real(value.toarray() if sp.issparse(value) else value, where).astype(float)
    if matrix.ndim != 2 or not matrix.size:
        raise ValueError(f"{where} must be a matrix, but has the shape {matrix.shape}")
    require_finite(matrix, where)
    return matrix


def _lambdas(value: Any, where: str) -> Vector:
    lambdas = as_vector(value, where)
    if not len(lambdas) or lambdas.min() < 0:
        raise ValueError(f"{where} must hold lambdas, none of them negative")
    return lambdas


def _number(value: Any, where: str) -> float:
    return as_number(as_vector(value, where, 1, "it must be one number")[0], where)
