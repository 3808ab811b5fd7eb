"""Checking fits at many lambdas: for each, how far their answer is from the optimum."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import farsa
from farsa.arrays import Array
from farsa.checking.causes import TIGHT, Case, column_moments, find_causes, implied_factor
from farsa.checking.fits import Fits
from farsa.checking.outputs import Output
from farsa.checking.report import Check, LambdaCheck, only_in


@dataclass(frozen=True)
class Penalties:
    """Their penalty at a lambda of 1, on the scale of our loss."""

    l1: Any
    ridge: Any
    groups: Array | None

    def at(self, lam: float) -> Any:
        l1, ridge = self.weights(lam)
        if self.groups is None:
            return farsa.L1(l1, l2=ridge)
        weights = np.broadcast_to(l1, self.groups.shape)
        return farsa.GroupNorm(1.0, self.groups, weights=weights, l2=ridge)

    def weights(self, lam: float) -> tuple[Any, Any]:
        """An infinite weight keeps its column out, even at a lambda of 0."""
        is_out = np.isinf(self.l1)
        return np.where(is_out, np.inf, lam * np.where(is_out, 0, self.l1)), lam * self.ridge


def check_fits(loss: Any, fits: Fits, source: str, tol: float, alpha: float | None) -> Check:
    """The fields of the `Check` describe the fit that is farthest from its optimum."""
    has_intercept = len(loss.layout.intercepts) > 0
    if fits.x.shape[1:] != loss.layout.shape:
        raise ValueError(
            f"{source}: each fit in {fits.name} has the shape {fits.x.shape[1:]}, but the "
            f"problem's has {loss.layout.shape}"
        )
    if fits.intercepts is not None and fits.intercepts.any() and not has_intercept:
        raise ValueError(f"{source} has intercepts, but the problem has none (--intercept)")
    alpha = next(value for value in (alpha, fits.alpha, 1.0) if value is not None)
    if not 0 <= alpha <= 1:
        raise ValueError(f"alpha must be between 0 and 1, not {alpha:g}")
    penalties = _penalties(loss, fits, alpha, has_intercept)
    ours = null = farsa.solve(loss, 1.0, max_iter=0)

    answers = []
    for k, x in enumerate(fits.x):
        intercept = best_intercept(loss, x) if fits.intercepts is None else fits.intercepts[k]
        answers.append(replace(null, x=x, intercept=intercept))
    lambdas = fits.lambdas
    if lambdas is None:
        lambdas = np.array([_implied_lambda(loss, penalties, answer) for answer in answers])

    rows, pairs = {}, {}
    for k in np.argsort(-lambdas, kind="stable").tolist():  # each solve starts the next
        penalty = penalties.at(lambdas[k])
        ours = farsa.solve(loss, penalty, x0=ours, tol=TIGHT)
        pairs[k] = ours, farsa.solve(loss, penalty, x0=answers[k], max_iter=0)
        rows[k] = _row(k, lambdas[k], *pairs[k], fits.x[k], tol, TIGHT * abs(null.objective))

    worst = max(rows, key=lambda k: (not rows[k].ok, rows[k].excess))
    causes = []
    if not rows[worst].ok and fits.x.ndim == 2:
        # A fit of zeros solves too many problems to tell them apart.
        k = max(rows, key=lambda k: (not rows[k].ok, rows[k].their_nonzeros > 0, rows[k].excess))
        output = Output(source, fits.x[k], answers[k].intercept)
        l1, ridge = penalties.weights(lambdas[k])
        causes = find_causes(Case(loss, l1, tol, pairs[k][0], output, None, ridge, null.objective))
    (ours, theirs), x = pairs[worst], fits.x[worst]
    return Check(
        ok=rows[worst].ok,
        our_objective=ours.objective,
        their_objective=theirs.objective,
        our_gap=ours.gap,
        their_gap=theirs.gap,
        only_ours=only_in(ours.x, x),
        only_theirs=only_in(x, ours.x),
        first_difference=None,
        stable_iterations=None,
        causes=causes,
        problem=_described(loss, fits, alpha, has_intercept),
        lambdas=[rows[k] for k in sorted(rows)],
    )


def best_intercept(loss: Any, x: Array) -> float:
    """For coefficients that were saved without theirs."""
    from scipy.optimize import minimize_scalar  # slow to import

    if not len(loss.layout.intercepts):
        return 0.0
    variables, place = loss.layout.pack(x), loss.layout.intercepts[0]

    def value(intercept: float) -> float:
        moved = variables.copy()
        moved[place] = intercept
        return loss.at(moved).value

    start = variables[place]
    with np.errstate(over="ignore", invalid="ignore"):
        found = minimize_scalar(value, bracket=(start, start + 1e-3 * (1 + abs(start))))
    variables[place] = found.x if np.isfinite(found.x) else start
    return loss.layout.unpack(variables)[1]


def _penalties(loss: Any, fits: Fits, alpha: float, has_intercept: bool) -> Penalties:
    is_sum = fits.program is not None and not getattr(loss, "is_mean", True)
    scale, sizes = loss.total_weight if is_sum else 1.0, np.array(1.0)
    is_out = np.array(False)
    if fits.program is not None and not has_intercept and (moments := column_moments(loss)):
        is_out = moments.variances == 0  # these programs let no constant column be an intercept
        if fits.program == "glmnet" and loss.standardize and fits.loss != "cox":
            # glmnet scales by the deviation about the mean even here, and farsa about 0.
            sizes = np.sqrt(moments.variances / np.where(is_out, 1, moments.squares))
    ridge = scale * (1 - alpha) * sizes**2
    if fits.null_deviance:
        ridge = ridge / math.sqrt(fits.null_deviance / loss.total_weight)
    groups = np.arange(fits.x.shape[1]) if fits.is_grouped else None
    return Penalties(np.where(is_out, np.inf, scale * alpha * sizes), ridge, groups)


def _implied_lambda(loss: Any, penalties: Penalties, answer: farsa.Result) -> float:
    """The lambda that their answer suits best; for an answer of zeros, the least that it suits."""
    if answer.x.any():
        return max(implied_factor(loss, *penalties.weights(1.0), answer.x, answer.intercept), 0.0)
    return float(farsa.path(loss, penalties.at(1.0), n_lams=1, progress=False).lams[0])


def _row(
    k: int, lam: float, ours: farsa.Result, theirs: farsa.Result, x: Array, tol: float, floor: float
) -> LambdaCheck:
    """Below `floor`, a difference of objectives is rounding: an optimum may be 0."""
    excess = theirs.objective - ours.objective
    return LambdaCheck(
        column=k + 1,
        lam=float(lam),
        ok=bool(abs(excess) <= tol * abs(ours.objective) + floor),
        excess=max(excess, 0.0) / (max(abs(ours.objective), floor) or 1.0),
        distance=float(np.abs(x - ours.x).max()),
        our_nonzeros=int(np.count_nonzero(ours.x)),
        their_nonzeros=int(np.count_nonzero(x)),
    )


def _described(loss: Any, fits: Fits, alpha: float, has_intercept: bool) -> str:
    intercept = "the best intercept" if fits.intercepts is None else "an intercept"
    parts = [
        getattr(loss, "name", None) or type(loss).__name__,
        intercept if has_intercept else "no intercept",
        "standardised" if getattr(loss, "standardize", False) else "not standardised",
        f"alpha {alpha:g}",
        f"{fits.program}'s lambdas" if fits.program else "lambdas inferred, on farsa's scale",
    ]
    return ", ".join(parts)
