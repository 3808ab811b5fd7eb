"""The search along the path for the lambda at which a constraint is just met.

The loss rises with lambda and the penalty falls. Each fit's dual bound D on loss + lambda * penalty
bounds the constrained optimum too: by D - lambda * radius, or by (D - level) / lambda.
"""

import math
import time
from abc import ABC, abstractmethod
from collections import Counter
from dataclasses import dataclass, field, fields
from typing import NamedTuple

import numpy as np

from farsa.algorithm.tuned.stopping import allowed_errors
from farsa.api import Solver
from farsa.result import Result, Status
from farsa.selection.paths import choose_lams
from farsa.terms.loss import LossPoint
from farsa.terms.penalty import BoundPenalty

FACTOR = 10.0  # between lambdas, until two of them enclose the answer
MOST_FACTORS = 20  # double precision cannot weigh terms that are further apart
MOST_SECANTS = 40  # a dozen are usual; beyond these the path jumps, and is interpolated
USUAL_FITS = 12
FINER = 1e-3  # a fit's tol over the answer's, since the root is found from the fits' values
FINEST_TOL = 1e-13  # that a fit can reach
CLOSE = 0.1  # of the error allowed, that the constraint's slack may cost
VANISHED = 1e-3  # of its last value: an entry that extrapolates to less is 0 at lambda = 0
PAST_FIRST = 1 + 1e-9  # times the first lambda, at which rounding could free a variable


@dataclass(frozen=True, slots=True, repr=False)
class ConstrainedResult(Result):
    """x also minimises the loss plus `lam` times the penalty, whose values are given too.

    `objective` is whichever of those was minimised, and `gap` bounds its error. `iterations`,
    `counts` and `history` cover all the fits of the search.
    """

    lam: float = field(kw_only=True)
    loss: float = field(kw_only=True)
    penalty: float = field(kw_only=True)


class Fit(NamedTuple):
    lam: float
    point: LossPoint
    penalty: float  # at a lambda of 1

    @property
    def loss(self) -> float:
        return self.point.value


class Interrupted(Exception):
    """A fit has reached a limit that the user set."""

    def __init__(self, fit: Fit) -> None:
        self.fit = fit


class Search(ABC):
    """What the two forms have in common. `high` has too large a lambda, and `low` too small."""

    side: int  # 1 if the constraint holds at large lambdas, and -1 if at small ones

    def __init__(
        self, solver: Solver, penalty: BoundPenalty, limit: float, tol: float, started: float
    ) -> None:
        self.solver, self.penalty, self.limit = solver, penalty, limit
        self.tol, self.started = tol, started
        self.results: list[Result] = []
        self.lower_bound = -math.inf if self.side > 0 else 0.0  # on the constrained optimum

    @abstractmethod
    def slack(self, fit: Fit) -> float:
        """Of the constraint: negative if it fails."""

    @abstractmethod
    def objective(self, fit: Fit) -> float: ...

    @abstractmethod
    def weights(self, lam: float) -> tuple[float, float]:
        """Of the objective and of the constrained term, in loss + lam * penalty."""

    @abstractmethod
    def answer_at_zero(self, low: Fit, guess: Fit) -> Fit | None:
        """The answer if it is the path's end. `low` is the last fit, and `guess` that end."""

    def run(self) -> ConstrainedResult:
        try:
            fit = self._find()
        except Interrupted as interrupted:
            return self._report(interrupted.fit, self.results[-1].status, self.results[-1].message)
        if self.objective(fit) - self.lower_bound <= self._allowed_error(fit):
            return self._report(
                fit, "converged", "the constraint is met, and the gap is within tol"
            )
        if not self.results[-1].converged:
            return self._report(fit, self.results[-1].status, self.results[-1].message)
        return self._report(fit, "stalled", "rounding errors keep the gap above tol")

    def _find(self) -> Fit:
        high = self._first_fit()
        for _ in range(MOST_FACTORS):  # a ridge, for one, is not 0 at the first lambda
            if self._is_answer(high):
                return high
            if self.side * self.slack(high) >= 0:
                return self._descend(high)
            low, high = high, self.solve(FACTOR * high.lam, high)
            if self.side * self.slack(high) > 0:
                return self.close_in(low, high)
        if (ridge := self.penalty.ridge) is not None:  # it nears 0, but never gets there
            zeroed = self.fit_at(high.lam, self.solver.loss.at(high.point.x * (ridge == 0)))
            high = zeroed if math.isfinite(zeroed.loss) else high
        if self.slack(high) < 0:
            raise ValueError(
                f"radius {self.limit:g} cannot be reached: the penalty stays at {high.penalty:.6g}"
            )
        return high

    def _first_fit(self) -> Fit:
        solver, ones = self.solver, np.ones(self.solver.loss.n)
        lam, x = 1.0, solver.loss.origin(self.penalty)
        if self.penalty.pressure(ones).any() or self.penalty.pressure(-ones).any():
            lams, null = choose_lams(solver.loss, self.penalty, None, 1, None)
            lam, x = PAST_FIRST * float(lams[0]), x if null is None else null.x
        solver.expect(USUAL_FITS)
        return self.solve(lam, self.fit_at(lam, solver.loss.at(x)))

    def _descend(self, high: Fit) -> Fit:
        for left in reversed(range(MOST_FACTORS)):
            low = self.solve(high.lam / FACTOR, high)
            if self.side * self.slack(low) < 0:
                return self.close_in(low, high)
            has_settled = low.penalty - high.penalty <= self.tol * low.penalty
            if (has_settled or not left) and (
                end := self.answer_at_zero(low, self._end(low, high))
            ):
                return end
            high = low
        return self.without_answer(high)

    def without_answer(self, last: Fit) -> Fit:
        return last

    def _end(self, low: Fit, high: Fit) -> Fit:
        """The path's end, if it goes on straight to lambda = 0, as the lasso's does."""
        last = low.point.x
        x = last + (last - high.point.x) / (FACTOR - 1)
        x[x * last <= VANISHED * last * last] = 0
        end = self.fit_at(0.0, self.solver.loss.at(self.penalty.nearest_allowed(x)))
        return end if end.loss <= low.loss else low._replace(lam=0.0)

    def close_in(self, low: Fit, high: Fit) -> Fit:
        """Regula falsi, in the Illinois form: an end that stays put counts half as much."""
        ends, pulls, last_moved = [low, high], [1.0, 1.0], None
        for _ in range(MOST_SECANTS):
            inside = ends[self.side > 0]
            if self._is_answer(inside):
                return inside
            aim = self._allowed_slack(inside) / 2
            below, above = (p * (self.slack(e) - aim) for p, e in zip(pulls, ends, strict=True))
            fraction = below / (below - above) if below * above < 0 else 0.5
            lam = ends[0].lam + fraction * (ends[1].lam - ends[0].lam)
            if not ends[0].lam < lam < ends[1].lam:
                break
            fit = self.solve(lam, ends[fraction > 0.5])
            moved = int((self.slack(fit) >= 0) == (self.side > 0))
            pulls[1 - moved] /= 2 if moved == last_moved else 1
            ends[moved], pulls[moved], last_moved = fit, 1.0, moved
        return self._between(*ends[:: self.side])

    def _between(self, outside: Fit, inside: Fit) -> Fit:
        """By convexity, the constraint holds where its chord does."""
        fraction = self.slack(inside) / (self.slack(inside) - self.slack(outside))
        fraction *= 1 - FINER * self.tol  # or rounding might break it
        x = inside.point.x + fraction * (outside.point.x - inside.point.x)
        lam = inside.lam + fraction * (outside.lam - inside.lam)
        return self.fit_at(lam, self.solver.loss.at(self.penalty.nearest_allowed(x)))

    def fit_at(self, lam: float, point: LossPoint) -> Fit:
        return Fit(lam, point, self.penalty.value_with_ridge(point.x))

    def solve(self, lam: float, start: Fit) -> Fit:
        """The fit at this lambda, which also raises the lower bound."""
        solver, total = self.solver, abs(start.loss) + lam * start.penalty
        wanted = self._resolution(start._replace(lam=lam)) or self.tol * total
        solver.tol = max(FINER * wanted / (total or 1), FINEST_TOL)
        result, point = solver.run(start.point, self.penalty.scaled(lam), self.started)
        self.results.append(result)
        fit, gap = self.fit_at(lam, point), result.gap
        if result.status not in ("converged", "stalled"):
            raise Interrupted(fit)
        if gap is None or not lam:  # then the method's own test must be believed
            believed = solver.tol * abs(result.objective) if result.converged else math.inf
            gap = believed if gap is None else min(gap, believed)
        on_objective, on_constraint = self.weights(lam)
        if on_objective:
            bound = (result.objective - gap - on_constraint * self.limit) / on_objective
            self.lower_bound = max(self.lower_bound, bound)
        return fit

    def _resolution(self, fit: Fit) -> float:
        """The error in loss + lambda * penalty that leaves both terms within tol."""
        of_loss = float(allowed_errors(fit.loss, 0.0, self.solver.loss.floor, self.tol))
        return min(of_loss, self.tol * fit.lam * fit.penalty)

    def _allowed_slack(self, fit: Fit) -> float:
        return CLOSE * self._resolution(fit) / (self.weights(fit.lam)[1] or 1)

    def _allowed_error(self, fit: Fit) -> float:
        floor = self.solver.loss.floor if self.side > 0 else None
        rounding = fit.point.rounding + 2e-15 * fit.lam * fit.penalty
        rounding /= self.weights(fit.lam)[0] or math.inf
        return float(allowed_errors(self.objective(fit), rounding, floor, self.tol))

    def _is_answer(self, fit: Fit) -> bool:
        is_least = self.objective(fit) == 0 and self.side < 0  # no penalty is below 0
        return self.slack(fit) >= 0 and (is_least or self.slack(fit) <= self._allowed_slack(fit))

    def _report(self, fit: Fit, status: Status, message: str) -> ConstrainedResult:
        loss, results, objective = self.solver.loss, self.results, self.objective(fit)
        x, intercept = self.penalty.exact_layout(loss.layout).unpack(fit.point.x)
        counts: Counter[str] = Counter()
        for result in results:
            counts.update(result.counts)
        found = {each.name: getattr(results[-1], each.name) for each in fields(Result)}
        found |= {
            "x": x,
            "intercept": intercept,
            "objective": objective,
            "gap": max(objective - self.lower_bound, 0.0) if loss.has_dual else None,
            "status": status,
            "message": message,
            "iterations": sum(result.iterations for result in results),
            "seconds": time.perf_counter() - self.started,
            "counts": dict(counts),
            "history": [record for result in results for record in result.history],
        }
        return ConstrainedResult(**found, lam=fit.lam, loss=fit.loss, penalty=fit.penalty)
