"""The default method: Algorithm 7 with whole Newton models as its steps.

A reduce step minimises a quadratic model, plus the penalty, over the working set. A free step
first lets the worst violators into the set. The gradient outside the set is computed only when
the set has little left to give.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from farsa.algorithm.driver import iterate
from farsa.algorithm.measures import measure_scaled
from farsa.algorithm.tuned.curvature import Curvature
from farsa.algorithm.tuned.face_model import FaceModel
from farsa.algorithm.tuned.model import Model
from farsa.algorithm.tuned.model_search import ModelSearch
from farsa.algorithm.tuned.orthant_model import OrthantModel
from farsa.algorithm.tuned.proximal_model import ProximalModel
from farsa.algorithm.tuned.quasi_newton import QuasiNewton
from farsa.algorithm.tuned.stopping import Stopping
from farsa.algorithm.tuned.working_set import WorkingSet
from farsa.problem.iterates import Iterate, Method, Step, Stop
from farsa.problem.options import choice
from farsa.problem.points import Point
from farsa.terms.loss import Loss
from farsa.terms.penalty import BoundPenalty


@dataclass(frozen=True)
class TunedOptions:
    subproblem: str = choice("auto", "cg", "coordinate-descent", "cholesky", "crossover")


def run_tuned(start: Point, tol: float, options: TunedOptions) -> Iterator[Iterate]:
    rules = TunedRules(start, tol, options)
    return iterate(rules.judge(measure_scaled(start)), rules)


def _refuses(loss: Loss, penalty: BoundPenalty, options: TunedOptions) -> str:
    if penalty.has_orthants or options.subproblem not in ("coordinate-descent", "crossover"):
        return ""
    return f"{penalty.name} with the subproblem solver {options.subproblem!r}"


TUNED = Method(run_tuned, TunedOptions, _refuses)


class TunedRules:
    gamma = 0.3  # a free step reduces too, so it is preferred

    def __init__(self, start: Point, tol: float, options: TunedOptions) -> None:
        problem, self.subproblem = start.problem, options.subproblem
        self.set, self.search, self.stopping = WorkingSet(problem), ModelSearch(), Stopping(tol)
        learns = not problem.loss.has_hessian and self.subproblem == "auto"
        self.curvature = (
            QuasiNewton(problem, tol) if learns else Curvature(problem, self.subproblem)
        )
        # The more a penalty tells of where it is smooth, the faster its model is minimised.
        curved = FaceModel if problem.penalty.has_faces else ProximalModel
        self.model_class = OrthantModel if problem.penalty.has_orthants else curved
        self.last_error = math.inf  # that a model on this working set ended with

    def free_step(self, current: Iterate) -> Iterate:
        return self._newton_step(current, "beta", renew=self.set.misses(current))

    def reduce_step(self, current: Iterate) -> Iterate:
        # With phi down to rounding errors, it must not hide a violator for ever.
        must_check = self.set.problem is None or self.stopping.idle > 0
        return self._newton_step(current, "phi", renew=must_check and self.set.misses(current))

    def judge(self, current: Iterate) -> Iterate:
        """Look beyond the working set if that is due, and then test for convergence."""
        near = self.stopping.is_near(current)
        if current.point.problem.whole is not None:
            if not (near or self.stopping.idle or self.set.is_due_for_check(current)):
                return current
            current = measure_scaled(current.point.widened(), current.reached_by)
            near = near and self.stopping.is_near(current)
        self.set.whole_error = current.error
        if near:
            current.converged = self.stopping.verdict(current)
        return current

    def _newton_step(self, current: Iterate, name: Literal["beta", "phi"], renew: bool) -> Iterate:
        self.stopping.check_progress(current, self.curvature.guard.allows_shortcuts)
        if renew:
            self.curvature.kept, self.last_error = None, math.inf
            self.set.renew(current.point)
        assert self.set.problem is not None
        if current.point.problem is not self.set.problem:
            current = measure_scaled(current.point.within(self.set.problem))

        model, point, backtracks = self._follow_model(current.point)
        following = measure_scaled(point, Step(name, model.cg_iterations, backtracks))

        self.last_error = model.final_error
        self.stopping.observe(model, current.error, following.error, self.curvature.is_exact)
        self.curvature.learn(model, point, following.error / current.error if current.error else 1)
        return self.judge(following)

    def _follow_model(self, start: Point) -> tuple[Model, Point, int]:
        """A minimised model, the point that it leads to, and the line search's failed trials."""
        curvature, guard = self.curvature, self.curvature.guard
        while True:
            model = self.model_class(
                start, curvature.hessian(start), self.subproblem, curvature.budget
            )
            try:
                model.minimise(self.last_error, may_stop_early=guard.allows_shortcuts)
                if curvature.damping.reins_in(model):
                    curvature.kept = None
                    continue
                return model, *self.search.follow(model, is_thorough=not guard.allows_shortcuts)
            except Stop:
                if not guard.allows_shortcuts:  # only then is the loss itself to blame
                    raise
                curvature.fall_back()
