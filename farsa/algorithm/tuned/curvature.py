"""Which H the tuned method's next model gets: the cheapest that the guard's level allows.

That is the last one updated, a new matrix from some rows or all, or products.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dger

from farsa.algorithm.hessians import Hessian, Saved, Unsaved
from farsa.algorithm.save_hessian import cost_model_choice, factor_cost, thesis_choice
from farsa.algorithm.tuned.flatness import Damping, definite
from farsa.algorithm.tuned.guard import GOOD_PROGRESS, Guard, Level
from farsa.algorithm.tuned.model import Model
from farsa.problem.points import Point, Problem
from farsa.terms.loss import Loss

MOST_SAVED = 4096  # variables: 128 MiB for H, and as much for its factor
MOST_PRODUCTS = 300  # for one model
ROWS_PER_VARIABLE = 12  # in a sample, at least
FRESH_PROGRESS = 0.03  # the factor by which a new H is expected to cut the measures
FAR = 0.02  # a step that gains this share of the objective leaves its H behind


class Plan(NamedTuple):
    """How a new H would be formed. Costs are in nanoseconds."""

    support: int  # the nonzeros to expect
    sample: int | None  # the rows for an H in single precision, or None for the exact one
    step_cost: float  # of an iteration that forms no H
    forming_cost: float
    progress: float  # the factor by which it should cut the measures


class Curvature:
    def __init__(self, whole: Problem, subproblem: str) -> None:
        wish = whole.loss.save_hessian
        self.thesis = thesis_choice(whole.loss) if wish == "thesis" else None
        self.forced = self.thesis.saved if self.thesis else wish if isinstance(wish, bool) else None
        if subproblem == "cholesky":
            self.thesis, self.forced = None, True
        self.guard, self.damping = Guard(), Damping()
        self.plan = Plan(0, None, 0.0, 0.0, FRESH_PROGRESS)
        self.kept: Saved | None = None  # for the next model too
        self.exact = True  # the last H was the loss's own
        self.products_needed = 0.0  # by CG for a model, to judge by the last
        self.budget = MOST_PRODUCTS  # for the next

    def forget(self) -> None:
        """The working set has changed."""
        self.kept = None

    def fall_back(self) -> None:
        """The last H led to no step at all."""
        self.guard.fall()
        self.kept = None

    def hessian(self, point: Point) -> Hessian:
        if self.kept is not None:
            return self.kept
        self.plan = plan = _plan(point, may_sample=self.guard.level == Level.SAMPLED)
        is_saved = self._worth_saving(point.problem)
        self.exact = not self.damping.share and (plan.sample is None or not is_saved)
        point = self.damping.applied(point)
        if not is_saved:
            return definite(Unsaved(point), point)
        saved = Saved.at(point, plan.sample)
        if plan.sample is not None and plan.sample < point.problem.loss.sample_size:
            saved.matrix *= 1 / (1 - plan.support / plan.sample)  # or its inverse is too large
        return definite(saved, point)

    def learn(self, model: Model, end: Point, progress: float) -> None:
        """`progress` is the ratio of the measures after and before the step."""
        start, loss, level = model.start, end.problem.loss, self.guard.level
        size = abs(start.objective - (loss.floor or 0.0))
        gain = 0.0 if loss.constant_hessian else (start.objective - end.objective) / (size or 1)
        self.guard.observe(model.step, progress, gain)
        was_damped, self.kept = self.damping.share > 0, None
        if not loss.constant_hessian:
            self.damping.learn(model, end, gain)
        if not isinstance(model.hessian, Saved):
            # With no shortcut left to give up, CG's products add up until saving is cheaper.
            spent = self.products_needed if level == Level.EXACT else 0.0
            self.products_needed = spent + model.products * (1.2 if model.solved else 3)
        elif loss.constant_hessian and self.exact:
            self.kept = model.hessian
        elif (
            self.guard.level == level != Level.EXACT
            and not (was_damped or self.damping.share)
            and gain < FAR
            and (loss.has_dual or not model.is_noise)  # or only exact models can end the solve
            and self._worth_keeping(loss, progress)
        ):
            self.kept, self.exact = model.hessian, False
            if not model.is_noise:  # the change in the gradient would be too
                _update_bfgs(self.kept, start, end)

    def _worth_keeping(self, loss: Loss, progress: float) -> bool:
        """Whether the old H cuts the measures faster, for the time spent, than a new one would."""
        plan = self.plan
        share = plan.step_cost / (plan.step_cost + plan.forming_cost)
        rival = 1.0 if loss.constant_hessian else plan.progress**share
        return progress < min(rival, GOOD_PROGRESS) and (share < 0.7 or not self.exact)

    def _worth_saving(self, problem: Problem) -> bool:
        loss, plan = problem.loss, self.plan
        # CG needs more products as the variables approach the rows in number, and for dense
        # columns, which are seldom near orthogonal.
        usual = 20 if loss.sample_size else 6
        products = max(usual + 60 * min(loss.n / loss.rank, 1), self.products_needed)
        models_served = 2 if loss.constant_hessian or plan.forming_cost > plan.step_cost else 1
        choice = cost_model_choice(loss, plan.forming_cost / models_served, plan.support, products)
        self.budget = MOST_PRODUCTS
        if self.forced is not None:
            choice = self.thesis or replace(choice, saved=self.forced, rule="forced")
        elif loss.n <= MOST_SAVED and not choice.saved:
            # CG gives up once it has cost twice as much as saving would.
            break_even = products * choice.cost_saved / choice.cost_unsaved
            self.budget = min(MOST_PRODUCTS, 2 + int(2 * break_even))
        problem.tally.hessian = choice if loss.n <= MOST_SAVED else replace(choice, saved=False)
        return problem.tally.hessian.saved


def _plan(point: Point, may_sample: bool) -> Plan:
    loss = point.problem.loss
    rows, cost = loss.sample_size, loss.costs.gram
    support = max(int(np.count_nonzero(point.x != 0)), min(loss.rank, loss.n // 2))
    step_cost = loss.costs.product + 6 * rows + factor_cost(support) + 100_000
    is_dear = cost > (2 if loss.constant_hessian else 1) * step_cost
    if not (may_sample and rows and is_dear):
        return Plan(support, None, step_cost, cost, FRESH_PROGRESS)
    affordable = min(0.5 * step_cost / cost * rows, 1000 * loss.n)
    sample = int(max(ROWS_PER_VARIABLE * loss.n, affordable))
    if 2 * sample >= rows:
        return Plan(support, rows, step_cost, 0.7 * cost, FRESH_PROGRESS)
    progress = max(FRESH_PROGRESS, math.sqrt(support / sample))
    return Plan(support, sample, step_cost, 0.7 * cost * sample / rows, progress)


def _update_bfgs(saved: Saved, start: Point, end: Point) -> None:
    move, change = end.x - start.x, end.gradient - start.gradient
    product = saved.matrix @ move
    actual, modelled = float(move @ change), float(move @ product)
    if actual > 0.1 * modelled > 0:
        for sign, vector in ((1, change / math.sqrt(actual)), (-1, product / math.sqrt(modelled))):
            dger(sign, vector, vector, a=saved.matrix.T, overwrite_a=True)
