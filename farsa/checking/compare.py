"""`cross_check`: is this someone else's answer to this problem, and if not, why not?"""

import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

import farsa
from farsa.arrays import as_number, as_real, as_vector
from farsa.checking.causes import REFERENCE_STOPPED, TIGHT, Case, find_causes
from farsa.checking.fits import Fits, from_coefficients
from farsa.checking.histories import first_difference, stable_iterations
from farsa.checking.outputs import Output, read_output
from farsa.checking.paths import best_intercept, check_fits
from farsa.checking.report import Check, only_in
from farsa.io.model.liblinear import LiblinearModel
from farsa.io.profile.options import DEFAULTS, solve_settings
from farsa.terms.loss import Loss


def cross_check(
    loss: Loss,
    lam: Any,
    theirs: Any,
    *,
    tol: float = 1e-5,
    variable: str | None = None,
    options: Mapping[str, Any] | None = None,
    alpha: float | None = None,
) -> Check:
    """Compare another program's output with the optimum of loss(x) + sum of lam |x|.

    Args:
        lam: or None, to check each of their fits at the lambda that they give for it, or else at
            the one that it suits best.
        theirs: a solution, a matrix with one in each column, or the path of a file: a .mat or text
            file, a report of the authors' program, a LIBLINEAR model. An intercept comes first;
            without one, they are given the best.
        tol: how far their objective may be from the optimum, relatively.
        variable: the solution's name in a .mat file, if that is not obvious.
        options: those of their run of the reference method, under the authors' names.
        alpha: where lam is None, the fraction of their penalty that is l1, the rest being a ridge.
    """
    tol = as_number(tol, "tol")
    alpha = None if alpha is None else as_number(alpha, "alpha")
    if alpha is not None and lam is not None:
        raise ValueError("alpha (--alpha) is for fits at their own lambdas; leave out the lambda")
    options = {} if options is None else options
    if not isinstance(options, Mapping):
        raise ValueError(f"options must be a dict, not {options!r}")
    if strays := [key for key in options if key not in (*DEFAULTS, "x0")]:
        raise ValueError(f"options has the key {strays[0]!r}, which a profile has not")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", farsa.ConvergenceWarning)  # the gaps say how far
        if lam is None:
            source, fits = _as_fits(theirs, loss.layout.shape[0], variable)
            return check_fits(loss, fits, source, tol, alpha)
        lam = as_real(lam, "lam").astype(float)
        ours = farsa.solve(loss, lam, tol=TIGHT)
        if ours.x.ndim != 1:
            raise ValueError(f"cross_check needs a vector x, which {type(loss).__name__} has not")
        if isinstance(theirs, str | os.PathLike):
            theirs = read_output(theirs, len(ours.x), variable)
        elif not isinstance(theirs, Output):
            theirs = Output("theirs", as_vector(theirs, "theirs"))
        options = {**theirs.options, **options}
        reference = solve_settings(options)
        if options.get("x0") is not None and np.size(options["x0"]):
            reference["x0"] = np.ravel(options["x0"])
        lam = lam.ravel() if lam.ndim else lam
        return _compare(Case(loss, lam, tol, ours, _fitted(theirs, loss, len(ours.x)), reference))


def _as_fits(theirs: Any, n: int, variable: str | None) -> tuple[str, Fits]:
    if isinstance(theirs, str | os.PathLike):
        theirs = read_output(theirs, n, variable)
    if not isinstance(theirs, Output):
        matrix = np.reshape(theirs, (-1, 1)) if np.ndim(theirs) == 1 else theirs
        return "theirs", from_coefficients("the matrix", matrix, n, "theirs")
    if theirs.fits is not None:
        return theirs.source, theirs.fits
    if theirs.x is None:
        raise ValueError(f"{theirs.source} has no coefficients to infer lambda from; give lambda")
    return theirs.source, from_coefficients("the vector", theirs.x[:, None], n, theirs.source)


def _fitted(theirs: Output, loss: Loss, n: int) -> Output:
    """Their output with x and the intercept as this loss has them."""
    has_intercept = len(loss.layout.intercepts) > 0
    if theirs.model is not None:
        return _from_model(theirs, theirs.model, loss, n)
    x, intercept = theirs.x, theirs.intercept
    if x is None and theirs.fits is not None:
        raise ValueError(
            f"{theirs.source}: {theirs.fits.name} holds fits at their own lambdas; leave out the "
            "lambda, or name one vector with variable= (--variable)"
        )
    if x is None:
        return theirs
    if has_intercept and intercept is None and len(x) == n + 1:
        x, intercept = x[1:], x[0]
    if len(x) != n:
        raise ValueError(f"{theirs.source} has {len(x)} numbers, but the problem has {n} variables")
    if has_intercept and intercept is None:
        intercept = best_intercept(loss, x)
    if intercept and not has_intercept:
        raise ValueError(
            f"{theirs.source} has an intercept, but the problem has none (--intercept)"
        )
    return replace(theirs, x=x, intercept=intercept)


def _from_model(theirs: Output, model: LiblinearModel, loss: Loss, n: int) -> Output:
    classes = getattr(loss, "classes", None)
    if classes is None or sorted(model.labels) != classes.tolist() or model.w.shape[1] != 1:
        wanted = "a loss without classes" if classes is None else f"the labels {classes.tolist()}"
        raise ValueError(f"{theirs.source} has the labels {list(model.labels)}, for {wanted}")
    sign = 1.0 if model.labels[0] == classes[1] else -1.0  # a positive score means its first label
    if len(loss.layout.intercepts):
        x, intercept = sign * model.coefficients[:, 0], sign * model.intercepts[0]
    else:  # a penalised bias is the variable of a last, constant column
        x, intercept = sign * model.w[:, 0], 0.0
    if len(x) != n:
        raise ValueError(f"{theirs.source} has {len(x)} weights, but the problem has {n} variables")
    return replace(theirs, x=x, intercept=intercept)


def _compare(case: Case) -> Check:
    ours, theirs = case.ours, case.theirs
    only_ours = only_theirs = None
    if theirs.x is None:
        assert theirs.objective is not None
        objective, rounding = theirs.objective, theirs.rounding
        bound = None if ours.gap is None else ours.objective - ours.gap
        gap = (
            None if bound is None or objective + rounding < bound else objective + rounding - bound
        )
    else:
        at_theirs, rounding = case.evaluate(theirs.x, theirs.intercept or 0.0), 0.0
        objective, gap = at_theirs.objective, at_theirs.gap
        only_ours = only_in(ours.x, theirs.x)
        only_theirs = only_in(theirs.x, ours.x)
    optimal = case.agree(ours.objective, objective, rounding)
    causes = [] if optimal else find_causes(case)

    difference, stable, departs = None, None, False
    if theirs.history and case.reference is not None:
        run = farsa.solve(case.loss, case.lam, **case.reference)
        difference = first_difference(run.history, theirs.history, theirs.precision)
        stable = stable_iterations(case.loss, case.lam, run, case.reference, theirs.precision)
        # Where a run stops is judged by its objective.
        stopped = (
            difference
            and difference.field == "step"
            and not (difference.ours and difference.theirs)
        )
        departs = difference is not None and difference.iteration < stable and not stopped
        if departs and optimal:
            causes.append("other steps to the same optimum: were their options the same?")
        elif not (departs or causes or optimal) and stable > 1 and objective > ours.objective:
            causes.append(REFERENCE_STOPPED)
    ok = bool(optimal and not departs)
    return Check(
        ok,
        ours.objective,
        objective,
        ours.gap,
        gap,
        only_ours,
        only_theirs,
        difference,
        stable,
        causes,
    )
