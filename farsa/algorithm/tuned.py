"""The default method: Algorithm 7 with whole Newton models as its steps.

A reduce step minimises a quadratic model, plus the penalty, over the working set. A free step
first lets the worst violators into the set. The gradient outside the set is computed only when
the set has little left to give.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from farsa.algorithm.curvature import Curvature
from farsa.algorithm.driver import iterate
from farsa.algorithm.hessians import Saved
from farsa.algorithm.line_search import Backtracking, search_beta
from farsa.algorithm.measures import measure_scaled
from farsa.algorithm.model import Model
from farsa.algorithm.stopping import Stopping
from farsa.algorithm.working_set import WorkingSet
from farsa.iterates import Iterate, Step, Stop
from farsa.options import choice
from farsa.problem import Point

SEARCH = Backtracking()
FORCING = 0.2
LOOK = 0.3


@dataclass(frozen=True)
class TunedOptions:
    subproblem: str = choice("auto", "cg", "coordinate-descent", "cholesky")


def run_tuned(start: Point, tol: float, options: TunedOptions) -> Iterator[Iterate]:
    rules = TunedRules(start, tol, options)
    return iterate(rules.judge(measure_scaled(start)), rules)


class TunedRules:
    gamma = 0.3

    def __init__(self, start: Point, tol: float, options: TunedOptions) -> None:
        self.whole, self.subproblem = start.problem, options.subproblem
        self.set = WorkingSet(self.whole)
        self.curvature = Curvature(self.whole, options.subproblem)
        self.stopping = Stopping(tol)
        self.look_below = 0.0
        self.idle = 0

    def free_step(self, current: Iterate) -> Iterate:
        if self.set.misses(current):
            self.set.renew(current.point)
        return self._newton_step(current, "beta")

    def reduce_step(self, current: Iterate) -> Iterate:
        if self.set.problem is None:
            self.set.renew(current.point)
        return self._newton_step(current, "phi")

    def judge(self, current: Iterate) -> Iterate:
        error = math.hypot(current.beta, current.phi)
        if current.point.problem is not self.whole:
            if error > self.look_below and self.stopping.estimate(
                current
            ) > self.stopping.allowance(current):
                return current
            current = measure_scaled(current.point.widened(), current.reached_by)
        self.look_below = LOOK * math.hypot(current.beta, current.phi)
        current.converged = self.stopping.verdict(current)
        return current

    def _newton_step(self, current: Iterate, kind: Literal["beta", "phi"]) -> Iterate:
        assert self.set.problem is not None
        start = current.point.within(self.set.problem)
        if start is not current.point:
            current = measure_scaled(start)
        error = math.hypot(current.beta, current.phi)
        hessian = self.curvature.hessian(start)
        saved = isinstance(hessian, Saved)
        solver = self.subproblem
        if solver in ("auto", "cholesky"):
            solver = "cholesky" if saved else "cg"
        model = Model(start, hessian)
        solved = model.minimise(solver, 0.01 if saved else FORCING, self.curvature.budget)
        slope = start.problem.penalty.change(start.x, model.x, start.gradient)
        direction = model.x - start.x
        decrease = -slope - float(direction @ (model.gradient - start.gradient)) / 2
        diagonal = not saved
        if -slope > 4 * start.rounding:
            end, backtracks = search_beta(start, direction, slope, SEARCH, diagonal)
        else:
            end, backtracks = start.problem.at(model.x, diagonal), 0
        following = measure_scaled(end, Step(kind, model.cg_iterations, backtracks))
        progress = math.hypot(following.beta, following.phi) / error if error else 1.0
        self.idle = self.idle + 1 if -slope <= 4 * start.rounding and progress > 0.8 else 0
        if self.idle > 2:
            raise Stop("converged", "only rounding errors are left")
        self.stopping.observe(error, decrease, solved)
        self.curvature.learn(start, end, model.products, solved, progress)
        return self.judge(following)
