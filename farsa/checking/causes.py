"""The usual reasons why another program's answer is not the optimum. Each is tested, by solving
the problem that the other program would then have solved.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import farsa
from farsa.arrays import Vector
from farsa.checking.outputs import Output
from farsa.penalties.l1 import L1
from farsa.terms.loss import Loss

TIGHT = 1e-12
CLEARLY = 0.02  # a cause must leave no more than this fraction of the excess unexplained
ALIGNED = 0.5  # the cosine between their way from the start and ours
REFERENCE_STOPPED = (
    "stopped early: the reference method passes their objective too, short of the optimum; "
    "tighten their tolerance or raise their limits"
)
Factor = float | Vector  # of lambda, or of each variable's


@dataclass(frozen=True)
class Case:
    """A problem, our optimum and their output."""

    loss: Loss
    lam: Any
    tol: float
    ours: farsa.Result
    theirs: Output
    reference: (
        dict[str, Any] | None
    )  # the settings of the reference method, if they may have run it
    ridge: Any = 0.0
    start_objective: float | None = None  # if our solve had a warm start, that of a cold one

    @property
    def start(self) -> float:
        return (
            self.ours.history[0].objective if self.start_objective is None else self.start_objective
        )

    def penalty(self, factor: Factor) -> L1:
        # A factor for each variable is a change of units, and the ridge goes with its square.
        return L1(self.lam * factor, l2=self.ridge * (factor**2 if np.ndim(factor) else factor))

    def evaluate(self, x: Vector, intercept: float, factor: Factor = 1.0) -> farsa.Result:
        start = replace(self.ours, x=x, intercept=intercept)
        return farsa.solve(self.loss, self.penalty(factor), x0=start, max_iter=0)

    def optimum(self, factor: Factor) -> float:
        return farsa.solve(self.loss, self.penalty(factor), x0=self.ours, tol=TIGHT).objective

    def agree(self, ours: float, theirs: float, rounding: float = 0.0) -> bool:
        # An optimum of 0 has no relative error; the start gives the objective's scale.
        floor = TIGHT * abs(self.start)
        return abs(theirs - ours) <= self.tol * abs(ours) + rounding + floor


def find_causes(case: Case) -> list[str]:
    theirs = case.theirs
    if theirs.model is not None and theirs.model.solver_type != "L1R_LR":
        return [f"another problem: the model is {theirs.model.solver_type}, not L1R_LR (-s 6)"]
    if theirs.x is None:
        return _from_objective(case)
    return _from_solution(case, theirs.x, theirs.intercept or 0.0)


def _factors(case: Case) -> dict[float, str]:
    rows = getattr(case.loss, "height", None)
    factors = {2.0: "2", 0.5: "2"}
    if rows is not None:
        factors |= {rows: "N", 1 / rows: "N", 2 * rows: "2N", 0.5 / rows: "2N"}
    return factors


def _lambda_cause(factor: float, name: str) -> str:
    why = {
        "2": "as when one loss has a factor 1/2, or is a deviance",
        "N": "as when one loss is a mean and the other a sum",
        "2N": "as when one loss is half a mean and the other a sum",
    }
    relation = f"{name} times ours" if factor > 1 else f"ours divided by {name}"
    return f"lambda off by {name}: theirs is {relation}, {why[name]}"


def column_moments(loss: Any) -> Any:
    """The `variances` and mean `squares` of X's columns, or None for a loss without entries."""
    has_entries = getattr(loss, "has_entries", False)
    return loss.blocks.total(loss.block_class.moments) if has_entries else None


def _other_units(loss: Any) -> list[tuple[Factor, str]]:
    """The factors of lambda that do, or undo, the work of `standardize`."""
    if (moments := column_moments(loss)) is None:
        return []
    spreads = moments.variances if loss.has_intercept else moments.squares
    sizes = np.sqrt(np.where(spreads > 0, spreads, 1.0))
    if loss.standardize:
        return [(1 / sizes, "unstandardised columns: only ours are standardised")]
    return [(sizes, "standardised columns: only theirs are, as by default in lasso and lassoglm")]


def _penalises_intercept(case: Case, x: Vector, intercept: float) -> bool:
    """Whether the loss pulls on their intercept as hard as on a nonzero coefficient."""
    layout, model = case.loss.layout, case.theirs.model
    if not intercept or np.ndim(case.lam):
        return False
    slope = case.loss.at(layout.pack(x, intercept)).gradient[layout.intercepts[0]]
    pull = -slope * np.sign(intercept) * (1.0 if model is None else model.bias)
    return bool(abs(pull - case.lam) < CLEARLY * case.lam)


def _from_solution(case: Case, x: Vector, intercept: float) -> list[str]:
    causes, objective = [], case.evaluate(x, intercept).objective
    flipped = case.evaluate(-x, -intercept).objective
    if flipped < objective and _cosine(-x, case.ours.x) > ALIGNED:
        causes.append("flipped labels: their solution has the opposite sign")
        x, intercept, objective = -x, -intercept, flipped
        if case.agree(case.ours.objective, objective):
            return causes

    def unexplained(factor: Factor) -> float:
        """The fraction of their excess over the optimum that is left with lambda times `factor`."""
        left = case.evaluate(x, intercept, factor).objective - case.optimum(factor)
        return max(left, 0.0) / ((objective - case.ours.objective) * np.min(factor, initial=1))

    if objective <= case.ours.objective:  # our own solve fell short; the gaps tell
        return causes
    suspects = [(factor, _lambda_cause(factor, name)) for factor, name in _factors(case).items()]
    fractions = [
        (unexplained(factor), cause) for factor, cause in suspects + _other_units(case.loss)
    ]
    fraction, cause = min(fractions, key=lambda pair: pair[0])
    if fraction <= CLEARLY:
        return [*causes, cause]
    if _penalises_intercept(case, x, intercept):
        return [*causes, "penalised intercept: theirs is shrunk like a coefficient, and ours free"]
    if _is_reference_stop(case, objective):
        return [*causes, REFERENCE_STOPPED]
    implied = implied_factor(case.loss, case.lam, case.ridge, x, intercept)
    if implied > 0 and unexplained(implied) <= CLEARLY:
        return [*causes, f"another lambda: theirs is about {implied:.3g} times ours"]
    if objective < case.start and _cosine(x, case.ours.x) > ALIGNED:
        causes.append("stopped early, probably: their solution is on the way to ours")
    return causes


def _from_objective(case: Case) -> list[str]:
    theirs = case.theirs
    assert theirs.objective is not None and case.reference is not None
    if _is_reference_stop(case, theirs.objective):
        return [REFERENCE_STOPPED]
    for factor, name in _factors(case).items():
        reference = farsa.solve(case.loss, case.lam * factor, **case.reference)
        # Where their loss is the one that is scaled, so is their objective.
        for value in (reference.objective, case.optimum(factor)):
            for scale in (1, 1 / factor):
                if case.agree(value * scale, theirs.objective, theirs.rounding):
                    return [_lambda_cause(factor, name)]
    classes = getattr(case.loss, "classes", None)
    positive = classes is not None and classes.dtype.kind in "iuf" and classes.min() > 0
    if positive and theirs.objective < case.ours.objective:
        return ["merged labels, probably: the authors' program maps every positive label to +1"]
    return []


def _is_reference_stop(case: Case, objective: float) -> bool:
    """Whether the reference method passes through this objective."""
    if case.reference is None:
        return False
    history = farsa.solve(case.loss, case.lam, **case.reference).history
    rounding = case.theirs.rounding
    return any(case.agree(record.objective, objective, rounding) for record in history[1:])


def implied_factor(loss: Loss, lam: Any, ridge: Any, x: Vector, intercept: float) -> float:
    """At a solution, the loss falls along x just as fast as the penalty rises."""
    variables = loss.layout.pack(x, intercept)
    pair = variables, loss.at(variables).gradient
    coefficients, gradient = (np.delete(vector, loss.layout.intercepts) for vector in pair)
    rise = L1(lam).bind(loss.layout).value(variables) + float(np.sum(ridge * coefficients**2))
    return -float(gradient @ coefficients) / rise if rise else 0.0


def _cosine(one: Vector, other: Vector) -> float:
    return float(one @ other / (np.linalg.norm(one) * np.linalg.norm(other) or 1.0))
