"""Which H the tuned method's next model gets: products, a new matrix, or the last one updated.

A new matrix may be rough: from a sample of the rows, and in single precision. The gradient is
always exact, so a rough H costs iterations but not accuracy. If it costs too many, H is exact
from then on.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.linalg.blas import dger

from farsa.algorithm.flatness import Stiffness, definite
from farsa.algorithm.hessians import Hessian, Saved, Unsaved
from farsa.algorithm.model import Model
from farsa.algorithm.save_hessian import cost_model_choice, factor_cost, thesis_choice
from farsa.losses.base import Loss
from farsa.problem import Point, Problem

MOST_SAVED = 4096  # variables: 128 MiB for H, and as much for its factor
MOST_PRODUCTS = 300  # for one model
ROWS_PER_VARIABLE = 12  # in a sample, at least
FRESH_PROGRESS = 0.03  # the factor by which a new H is expected to cut the measures


class Curvature:
    def __init__(self, whole: Problem, subproblem: str) -> None:
        wish = whole.loss.save_hessian
        self.thesis = thesis_choice(whole.loss) if wish == "thesis" else None
        self.forced = self.thesis.saved if self.thesis else wish if isinstance(wish, bool) else None
        if subproblem == "cholesky":
            self.thesis, self.forced = None, True
        self.may_be_rough = True
        self.stiffness = Stiffness()
        self.products_seen = 0.0  # that CG needed for its last model
        self.budget = MOST_PRODUCTS  # for the next
        self.saved: Saved | None = None
        self.keep = False  # the saved H will serve the next model too
        self.exact = self.new = True
        self.rent = self.step_cost = self.forming_cost = 0.0  # in nanoseconds

    def forget(self) -> None:
        """The working set has changed."""
        self.saved, self.keep = None, False

    def carry_over(self, old: Problem, new: Problem) -> None:
        """Only the penalty has changed."""
        new.tally.hessian = old.tally.hessian
        if self.saved is not None:
            # Steps beyond the first of each solve are the rent for an old H; buy once they add up.
            self.rent -= self.step_cost
            self.keep = self.keep and (self.exact or self.rent < self.forming_cost)
            self.saved.counts = new.tally.counts
            if old.penalty.ridge is not None and new.penalty.ridge is not None:
                self.saved.add_ridge(new.penalty.ridge - old.penalty.ridge)
                self.keep = self.keep and self.exact  # an updated H may not survive less ridge

    def hessian(self, point: Point) -> Hessian:
        self.new = not self.keep
        if self.saved is not None and self.keep:
            self.rent += self.step_cost
            return self.saved
        loss = point.problem.loss
        self.saved, self.exact = None, not self.stiffness.share
        point = self.stiffness.applied(point)
        self.support = max(int(np.count_nonzero(point.x != 0)), min(loss.rank, loss.n // 2))
        self.step_cost = (
            loss.costs.product + 6 * loss.sample_size + factor_cost(self.support) + 100_000
        )
        self.rent = self.step_cost
        sample, self.forming_cost = self._plan(loss)
        if not self._worth_saving(point.problem):
            return definite(Unsaved(point), point)
        self.saved, self.exact = Saved.at(point, sample), self.exact and sample is None
        self.fresh_progress = FRESH_PROGRESS
        if sample is not None and sample < loss.sample_size:
            self.fresh_progress = max(FRESH_PROGRESS, math.sqrt(self.support / sample))
            self._correct_sample(self.saved, point, sample)
        return definite(self.saved, point)

    def _plan(self, loss: Loss) -> tuple[int | None, float]:
        """The rows for a rough H, or None for the exact one, and what forming it costs."""
        rows, cost = loss.sample_size, loss.costs.gram
        dear = cost > (2 if loss.constant_hessian else 1) * self.step_cost
        if not (self.may_be_rough and rows and dear):
            return None, cost
        affordable = min(0.5 * self.step_cost / cost * rows, 1000 * loss.n)
        sample = int(max(ROWS_PER_VARIABLE * loss.n, affordable))
        sample = sample if 2 * sample < rows else rows
        return sample, 0.7 * cost * sample / rows

    def _worth_saving(self, problem: Problem) -> bool:
        loss = problem.loss
        # CG needs more products as the variables approach the rows in number, and for dense
        # columns, which are seldom near orthogonal.
        usual = 20 if loss.sample_size else 6
        products = max(usual + 60 * min(loss.n / loss.rank, 1), self.products_seen)
        models_served = 2 if loss.constant_hessian or self.forming_cost > self.step_cost else 1
        choice = cost_model_choice(loss, self.forming_cost / models_served, self.support, products)
        self.budget = MOST_PRODUCTS
        if self.forced is not None:
            choice = self.thesis or replace(choice, saved=self.forced, rule="forced")
        elif loss.n <= MOST_SAVED and not choice.saved:
            # CG gives up once it has cost twice as much as saving would.
            break_even = products * choice.cost_saved / choice.cost_unsaved
            self.budget = min(MOST_PRODUCTS, 2 + int(2 * break_even))
        problem.tally.hessian = choice if loss.n <= MOST_SAVED else replace(choice, saved=False)
        return problem.tally.hessian.saved

    def _correct_sample(self, saved: Saved, point: Point, sample: int) -> None:
        """A sample's inverse is too large on average, and it may miss a rare column altogether."""
        saved.matrix *= 1 / (1 - self.support / sample)
        diagonal, scales = saved.diagonal, point.problem.scales
        saved.add_ridge(np.maximum(0.02 * np.mean(diagonal / scales) * scales - diagonal, 0))

    def learn(self, model: Model, end: Point, progress: float) -> None:
        """`progress` is the ratio of the measures after and before the step."""
        start, constant = model.start, end.problem.loss.constant_hessian
        gained = 0 if constant else (start.objective - end.objective) / abs(start.objective or 1)
        was_stiff = self.stiffness.share > 0
        if not constant:
            self.stiffness.learn(model, gained)
        if self.saved is None:
            self.products_seen = model.products * (1.2 if model.solved else 3)
            return
        if constant and self.exact:
            self.keep = True
            return
        if was_stiff or self.stiffness.share:
            self.keep = False
            return
        if (self.new or model.is_noise) and not self.exact and gained < 1e-3 and progress > 0.6:
            self.may_be_rough = False
        # Keep H while that cuts the measures faster, for the time spent, than a new one would.
        share = self.step_cost / (self.step_cost + self.forming_cost)
        good = progress < (0.6 if constant else min(self.fresh_progress**share, 0.6))
        self.keep = good and gained < 0.02 and (share < 0.7 or not self.exact)
        if self.keep:
            self.exact = False
            _update_bfgs(self.saved, start, end)


def _update_bfgs(saved: Saved, start: Point, end: Point) -> None:
    move, change = end.x - start.x, end.gradient - start.gradient
    product = saved.matrix @ move
    actual, modelled = float(move @ change), float(move @ product)
    if actual > 0.1 * modelled > 0:
        for sign, vector in ((1, change / math.sqrt(actual)), (-1, product / math.sqrt(modelled))):
            dger(sign, vector, vector, a=saved.matrix.T, overwrite_a=True)
