"""Which H the tuned method's next model gets: the cheapest that the guard's level allows.

That is the last one updated, a new matrix from some rows or all, or products.
"""

import math
from dataclasses import replace

from scipy.linalg.blas import dger

from farsa.algorithm.hessians import Hessian, Saved, Unsaved
from farsa.algorithm.save_hessian import cost_model_choice, thesis_choice
from farsa.algorithm.tuned.damping import Damping, with_floor
from farsa.algorithm.tuned.guard import GOOD_PROGRESS, Guard, Level
from farsa.algorithm.tuned.hessian_costs import Plan, plan_hessian, usual_products
from farsa.algorithm.tuned.model import Model
from farsa.problem.points import Point, Problem
from farsa.terms.loss import Loss

MOST_SAVED = 4096  # variables: 128 MiB for H, and as much for its factor
MOST_PRODUCTS = 300  # for one model, after which a new gradient helps more
NEXT_IF_SOLVED, NEXT_IF_NOT = 1.2, 3  # the next model's products over this one's, as is usual
FAR = 0.02  # a step that gains this fraction of the objective leaves its H behind
CHEAP_H = 0.7  # a new H is preferred to a first reuse while the rest takes this much of a step
LEAST_SECANT = 0.1  # of the curvature in H: a BFGS update to less might make H singular


class Curvature:
    def __init__(self, whole: Problem, subproblem: str) -> None:
        wish = True if subproblem == "cholesky" else whole.loss.save_hessian
        self.thesis = thesis_choice(whole.loss) if wish == "thesis" else None
        self.forced = self.thesis.saved if self.thesis else wish if isinstance(wish, bool) else None
        self.guard, self.damping = Guard(), Damping()
        self.plan = Plan(0, None, 0.0, 0.0, 1.0)  # for the last new H
        self.kept: Saved | None = None  # for the next model too, unless the working set changes
        self.is_exact = True  # the last H was the loss's own
        self.products_needed = 0.0  # by CG for a model, to judge by the last
        self.budget = MOST_PRODUCTS  # for the next

    def fall_back(self) -> None:
        """The last H led to no step at all."""
        self.guard.fall()
        self.kept = None

    def hessian(self, point: Point) -> Hessian:
        if self.kept is not None:
            return self.kept
        self.plan = plan = plan_hessian(point, may_sample=self.guard.level == Level.SAMPLED)
        is_saved = self._should_save(point.problem)
        self.is_exact = not self.damping.fraction and (plan.sample is None or not is_saved)
        point = self.damping.applied(point)
        if not is_saved:
            return with_floor(Unsaved(point), point)
        saved = Saved.at(point, plan.sample)
        if plan.sample is not None and plan.sample < point.problem.loss.sample_size:
            saved.matrix *= 1 / (1 - plan.support / plan.sample)  # or its inverse is too large
        return with_floor(saved, point)

    def learn(self, model: Model, end: Point, progress: float) -> None:
        """`progress` is the ratio of the measures after and before the step."""
        start, loss, level = model.start, end.problem.loss, self.guard.level
        size = abs(start.objective - (loss.floor or 0.0))
        gain = 0.0 if loss.constant_hessian else (start.objective - end.objective) / (size or 1)
        self.guard.observe(model.step, progress, gain)
        was_damped, self.kept = self.damping.fraction > 0, None
        if not loss.constant_hessian:
            self.damping.learn(model, end, gain)
        if not isinstance(model.hessian, Saved):
            # With no shortcut left to give up, CG's products add up until saving is cheaper.
            spent = self.products_needed if level == Level.EXACT else 0.0
            growth = NEXT_IF_SOLVED if model.is_solved else NEXT_IF_NOT
            self.products_needed = spent + model.products * growth
        elif loss.constant_hessian and self.is_exact:
            self.kept = model.hessian
        elif (
            self.guard.level == level != Level.EXACT
            and not (was_damped or self.damping.fraction)
            and gain < FAR
            and (loss.has_dual or not model.is_noise)  # or only exact models can end the solve
            and self._should_keep(loss, progress)
        ):
            self.kept, self.is_exact = model.hessian, False
            if not model.is_noise:  # the change in the gradient would be too
                _update_bfgs(self.kept, start, end)

    def _should_keep(self, loss: Loss, progress: float) -> bool:
        """Whether the old H cuts the measures faster, for the time spent, than a new one would."""
        relative_cost = self.plan.step_cost / (self.plan.step_cost + self.plan.forming_cost)
        rival = 1.0 if loss.constant_hessian else self.plan.progress**relative_cost
        is_faster = progress < min(rival, GOOD_PROGRESS)
        return is_faster and (relative_cost < CHEAP_H or not self.is_exact)

    def _should_save(self, problem: Problem) -> bool:
        loss, plan = problem.loss, self.plan
        products, self.budget = max(usual_products(loss), self.products_needed), MOST_PRODUCTS
        models_served = 2 if loss.constant_hessian or plan.forming_cost > plan.step_cost else 1
        choice = cost_model_choice(loss, plan.forming_cost / models_served, plan.support, products)
        if self.forced is not None:
            choice = self.thesis or replace(choice, saved=self.forced, rule="forced")
        elif loss.n <= MOST_SAVED and not choice.saved:
            # CG gives up once it has cost twice as much as saving would.
            break_even = products * choice.cost_saved / choice.cost_unsaved
            self.budget = min(MOST_PRODUCTS, 2 + int(2 * break_even))
        problem.tally.hessian = choice if loss.n <= MOST_SAVED else replace(choice, saved=False)
        return problem.tally.hessian.saved


def _update_bfgs(saved: Saved, start: Point, end: Point) -> None:
    move, change = end.x - start.x, end.gradient - start.gradient
    product = saved.matrix @ move
    actual, modelled = float(move @ change), float(move @ product)
    if actual > LEAST_SECANT * modelled > 0:
        for sign, vector in ((1, change / math.sqrt(actual)), (-1, product / math.sqrt(modelled))):
            dger(sign, vector, vector, a=saved.matrix.T, overwrite_a=True)
