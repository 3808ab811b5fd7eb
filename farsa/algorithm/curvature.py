"""Which H the tuned method's next model gets: products, a new matrix, or the last one updated."""

import math
from dataclasses import replace

import numpy as np
from scipy.linalg.blas import dger

from farsa.algorithm.hessians import Hessian, Saved, Unsaved
from farsa.algorithm.save_hessian import cost_model_choice, factor_cost, thesis_choice
from farsa.problem import Point, Problem

MOST_SAVED = 4096  # variables: 128 MiB for H, and as much for its factor
ROWS_PER_VARIABLE = 8


class Curvature:
    def __init__(self, whole: Problem, subproblem: str) -> None:
        self.forced: bool | None = None
        wish = whole.loss.save_hessian
        self.thesis = thesis_choice(whole.loss) if wish == "thesis" else None
        if subproblem == "cholesky":
            self.forced = True
        elif wish != "auto":
            self.forced = self.thesis.saved if self.thesis else bool(wish)
        self.products = 6.0  # that CG is expected to need for a model
        self.saved: Saved | None = None
        self.saved_for: object = None
        self.exact = True
        self.may_sample = True
        self.age = 0
        self.stale = False

    def hessian(self, point: Point) -> Hessian:
        problem = point.problem
        loss = problem.loss
        sample = self._sample(point)
        forming = loss.costs.gram * (1 if sample is None else 0.5 * sample / loss.sample_size)
        kept = self.saved is not None and self.saved_for is problem.scales
        dear = forming > 2 * (loss.costs.product + factor_cost(loss.n))
        reuse = kept and ((loss.constant_hessian and self.exact) or (dear and not self.stale))
        support = min(loss.n, max(int(np.count_nonzero(point.x != 0)), loss.n // 2))
        share = 0 if reuse else 1 / 3 if loss.constant_hessian or dear else 1
        choice = cost_model_choice(loss, forming * share, support, self.products)
        if self.forced is not None:
            choice = self.thesis or replace(choice, saved=self.forced, rule="forced")
        if loss.n > MOST_SAVED:
            choice = replace(choice, saved=False)
        problem.tally.hessian = choice
        self.budget = 300
        if not choice.saved:
            if self.forced is None and loss.n <= MOST_SAVED:
                self.budget = min(
                    300, int(2 * self.products * choice.cost_saved / choice.cost_unsaved) + 2
                )
            self.saved, self.exact = None, True
            return self._definite(Unsaved(point), point)
        if reuse:
            assert self.saved is not None
            self.age += 1
            self.exact = self.exact and loss.constant_hessian
            return self.saved
        self.saved = None
        self.saved, self.saved_for = Saved.at(point, sample), problem.scales
        self.exact, self.age, self.stale = sample is None, 0, False
        if sample is not None:
            self.saved.add_ridge(1e-5 * self.saved.diagonal)
            if sample < loss.sample_size:
                self.saved.matrix *= 1 / (1 - support / sample)
                self.saved.add_ridge(
                    np.maximum(0.5 * point.smooth.hessian_diagonal() - self.saved.diagonal, 0)
                )
        return self._definite(self.saved, point)

    def _sample(self, point: Point) -> int | None:
        loss = point.problem.loss
        if not (self.may_sample and loss.sample_size):
            return None
        step = loss.costs.product + factor_cost(loss.n)
        if loss.costs.gram < (6 if loss.constant_hessian else 1) * step + 100_000:
            return None
        sample = max(
            ROWS_PER_VARIABLE * loss.n, int(0.5 * step / loss.costs.gram * loss.sample_size), 2000
        )
        return sample if 2 * sample < loss.sample_size else None

    def _definite(self, hessian: Hessian, point: Point) -> Hessian:
        diagonal = hessian.diagonal
        if not diagonal.min() > 0:
            hessian.add_ridge(np.where(diagonal > 0, 0.0, 1e-12 * point.problem.scales - diagonal))
        return hessian

    def learn(self, start: Point, end: Point, products: int, solved: bool, progress: float) -> None:
        """`progress` is the ratio of the measures after and before the step."""
        if self.saved is None:
            self.products = max(6.0, products * (1.5 if solved else 3))
            return
        loss = start.problem.loss
        if loss.constant_hessian and self.exact:
            return
        if progress > 0.5:
            self.stale = True
            if self.age == 0 and start.objective - end.objective < 1e-3 * abs(end.objective):
                self.may_sample = False
        elif loss.costs.gram > 2 * (loss.costs.product + factor_cost(loss.n)):
            move, change = end.x - start.x, end.gradient - start.gradient
            product = self.saved.times(move)
            actual, modelled = float(move @ change), float(move @ product)
            if actual > 0.1 * modelled > 0:
                change, product = change / math.sqrt(actual), product / math.sqrt(modelled)
                dger(1.0, change, change, a=self.saved.matrix.T, overwrite_a=True)
                dger(-1.0, product, product, a=self.saved.matrix.T, overwrite_a=True)
