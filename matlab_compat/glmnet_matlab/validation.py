"""`cvglmnet`: each fold is standardised anew, and fitted at the lambdas of all the rows."""

import numbers
import warnings
from typing import Any

import numpy as np

from farsa.arrays import Array, Indices, Vector, as_count, as_vector
from matlab_compat.arguments import Struct, flag, is_empty, or_default
from matlab_compat.data import read_weights
from matlab_compat.folds import for_each_fold
from matlab_compat.glmnet_matlab import measures
from matlab_compat.glmnet_matlab.families import CLASSIFIERS, response
from matlab_compat.glmnet_matlab.fitting import fit_path, read_arguments
from matlab_compat.glmnet_matlab.predictions import Coefficients
from matlab_compat.glmnet_matlab.problem import Problem

LEAST_FOLDS = 3
LEAST_GROUPED_ROWS = 3  # in a fold; with fewer, single rows give the standard error
LEAST_COX_ROWS = 10  # in a fold; with fewer, its own risk sets are too small


def cvglmnet(
    x: Any,
    y: Any,
    family: Any = None,
    options: Any = None,
    type: Any = None,
    nfolds: Any = None,
    foldid: Any = None,
    parallel: Any = None,
    keep: Any = None,
    grouped: Any = None,
) -> Struct:
    """`cv = cvglmnet(x, y, 'binomial', options, 'auc', 5)`. None or [] selects a default.

    Args:
        type: deviance (the default), mse, mae, class or auc.
        nfolds, foldid: 10 random folds, or each row's fold from 1.
        parallel: no effect, since large folds always run side by side.
        keep: add `foldid`, and the held-out predictions `fit_preval`.
        grouped: false takes the standard error over single rows instead of folds.
    """
    if isinstance(or_default(family, None), numbers.Real):
        raise ValueError(
            "the cvglmnet of 2009, with the number of folds third, is not supported; "
            "call cvglmnet(x, y, family, options, type, nfolds, foldid)"
        )
    problem, options = read_arguments(x, y, family, options)
    if options["lambda"] is not None and np.size(options["lambda"]) < 2:
        raise ValueError("cvglmnet needs more than one lambda")
    data, keep = problem.data, flag(or_default(keep, False), "keep")
    foldid = _read_folds(nfolds, foldid, len(data.y))
    tests = [foldid == fold for fold in range(1, foldid.max() + 1)]
    rows_a_fold = len(foldid) / len(tests)
    measure, name = measures.read_measure(type, data.family, rows_a_fold)
    is_grouped = _is_grouped(flag(or_default(grouped, True), "grouped"), data.family, rows_a_fold)

    fit = fit_path(problem, options)
    lams = fit["lambda"]

    def validate(index: int) -> tuple[Array, Array]:
        try:
            return _validate(problem, tests[index], lams, measure, is_grouped)
        except ValueError as error:
            raise ValueError(f"without fold {index + 1}, {error}") from None

    links, errors = zip(*for_each_fold(validate, range(len(tests)), data.X, len(lams)), strict=True)
    weights = data.weights * data.y[:, 1] if data.family == "cox" else data.weights
    if measure == "auc":  # glmnet weighs its folds without the rows' counts
        weights = read_weights(options.weights, "weights", len(weights))
    if is_grouped or data.family == "cox" or measure == "auc":
        weights = np.array([weights[test].sum() for test in tests])
    else:
        weights = np.concatenate([weights[test] for test in tests])
    cvm, cvsd = _mean_and_standard_error(np.concatenate(errors), weights)

    cv = Struct({"lambda": lams}, cvm=cvm, cvsd=cvsd, cvup=cvm + cvsd, cvlo=cvm - cvsd)
    is_by_class = data.family == "multinomial" and not problem.is_grouped
    cv.nzero = np.ceil(np.median(fit.dfmat, axis=0)).astype(int) if is_by_class else fit.df
    cv.name, cv.glmnet_fit = name, fit
    if keep:
        z = np.concatenate(links)[np.argsort(np.argsort(foldid, kind="stable"))]
        cv.fit_preval = response(data.family, z) if data.family in CLASSIFIERS else z
        cv.foldid = foldid
    losses = -cvm if measure == "auc" else cvm
    best = np.argmin(losses)  # the first, and so the largest lambda
    cv.lambda_min = float(lams[best])
    cv.lambda_1se = float(lams[np.argmax(losses <= losses[best] + cvsd[best])])
    cv.class_ = "cv.glmnet"
    return cv


def _validate(
    problem: Problem, test: Array, lams: Vector, measure: str, is_grouped: bool
) -> tuple[Array, Array]:
    """The links of a fold's rows, and their errors: one row for the fold, or one for each."""
    data, part = problem.data, problem.on_rows(~test)
    path = part.path(lams, is_fold=True)
    beta, a0 = (np.moveaxis(each, 0, -1) for each in part.coefficients(path.x, path.intercepts))
    model, held = Coefficients(data.family, beta, a0), data.on_rows(test)
    z = model.link(held.X, held.offset)
    if measure == "auc":
        return z, measures.auc(held.y * held.weights[:, None], z)[None]
    if data.family == "cox":
        weight = held.weights @ held.y[:, 1]
        total = measures.partial_deviance(data, test, model.link(data.X, data.offset), is_grouped)
    elif is_grouped:
        weight, total = held.weights.sum(), held.weights @ measures.row_errors(held, measure, z)
    else:
        return z, measures.row_errors(held, measure, z)
    return z, total[None] / (weight or np.nan)


def _mean_and_standard_error(errors: Array, weights: Vector) -> tuple[Vector, Vector]:
    """Over the folds or rows, leaving out those that could not be measured."""
    measured = ~np.isnan(errors).any(axis=1)
    if not weights[measured].any():
        raise ValueError(
            "no fold has the classes or events that its measure needs; use fewer folds"
        )
    count, errors, weights = len(errors), errors[measured], weights[measured]
    mean = np.average(errors, axis=0, weights=weights)
    return mean, np.sqrt(np.average((errors - mean) ** 2, axis=0, weights=weights) / (count - 1))


def _read_folds(nfolds: Any, foldid: Any, height: int) -> Indices:
    if is_empty(foldid):
        count = as_count(or_default(nfolds, 10), "nfolds", LEAST_FOLDS, height)
        return np.random.permutation(height) % count + 1
    given = as_vector(foldid, "foldid", height, f"x has {height} rows")
    found = np.unique(given)
    if len(found) < LEAST_FOLDS or not np.array_equal(found, np.arange(1, len(found) + 1)):
        raise ValueError(f"foldid must number at least {LEAST_FOLDS} folds from 1, without gaps")
    return given.astype(int)


def _is_grouped(wanted: bool, family: str, rows_a_fold: float) -> bool:
    least = LEAST_COX_ROWS if family == "cox" else LEAST_GROUPED_ROWS
    forced = family == "cox"
    if rows_a_fold < least and wanted != forced:
        message = f"grouped is set to {str(forced).lower()}, with under {least} rows a fold"
        warnings.warn(message, stacklevel=3)
        return forced
    return wanted
