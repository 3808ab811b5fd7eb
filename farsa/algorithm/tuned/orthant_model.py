"""The steps that minimise a model whose penalty is l1."""

import math
from collections.abc import Callable
from functools import partial
from itertools import islice

import numpy as np

from farsa.algorithm import cholesky
from farsa.algorithm.cg import conjugate_gradients
from farsa.algorithm.coordinate_descent import CROSSOVER, sweep
from farsa.algorithm.hessians import Saved
from farsa.algorithm.tuned.model import MOST_TRIALS, Model
from farsa.arrays import Vector
from farsa.terms.faces import Orthant
from farsa.terms.penalty import OrthantPenalty

REPAIRS = 3


class OrthantModel(Model):
    penalty: OrthantPenalty

    def choose_step(self, solver: str) -> Callable[[float], None]:
        if solver == "coordinate-descent":
            return self._coordinate_step
        if solver == "crossover":
            return self._crossover_step
        return self._cholesky_step if self.is_direct else self._cg_step

    def _coordinate_step(self, target: float) -> None:
        sweep(self.hessian, self.x, self.gradient, self.penalty, 20, target / 2)

    def _crossover_step(self, target: float) -> None:
        """Sweeps are quick at first and slow in the end, where CG does better."""
        error, previous = self._error(), math.inf
        while target < error <= CROSSOVER * previous:
            sweep(self.hessian, self.x, self.gradient, self.penalty, 1, 0.0)
            previous, error = error, self._error()
        if error > target:
            self._cg_step(target)

    def _cholesky_step(self, target: float) -> None:
        """A few sweeps free variables and zero others; Newton's step then reduces exactly."""
        assert isinstance(self.hessian, Saved)
        sweep(self.hessian, self.x, self.gradient, self.penalty, 4 + len(self.x) // 150, target)
        cholesky.descend(self.hessian, self.x, self.gradient, self.penalty)

    def _cg_step(self, target: float) -> None:
        """Free all violators at once, reduce over them and the support, and project."""
        orthant = self.penalty.orthant(self.x, self.gradient)
        found, precondition = None, partial(np.multiply, orthant.mask / self.diagonal)
        for found in conjugate_gradients(self.hessian.times, orthant.gradient, precondition):
            self.cg_iterations += 1
            self.products += 1
            # More accuracy is wasted once the projection would undo more than is left to gain.
            outside = orthant.overshoot(found.d)
            undone = math.sqrt(outside @ (outside * self.diagonal))
            if found.norm <= max(0.7 * target, undone / 2) or self.products >= self.budget:
                break
        if found is not None:
            self._search(orthant, found.d, found.residual - orthant.gradient)

    def _search(self, orthant: Orthant, direction: Vector, product: Vector) -> None:
        """Algorithm 6 on the model. `product` is H times the direction."""
        step, boundary = 1.0, orthant.boundary(direction) * (1 + 1e-12)
        for _ in range(MOST_TRIALS):
            trial, reversals = orthant.project(direction, step)
            if not reversals:
                if self._accept(trial, step * product):
                    return
            else:
                change = self._times(trial - self.x)
                if self._accept(trial, change) or self._accept(*self._repair(trial, change)):
                    return
            step = max(step / 3, boundary) if step > boundary else step / 3

    def _repair(self, trial: Vector, change: Vector) -> tuple[Vector, Vector]:
        """A projection lands far up H's steepest directions, which a few CG iterations undo."""
        orthant = self.penalty.orthant(trial, self.gradient + change)
        precondition = partial(np.multiply, orthant.interior() / self.diagonal)
        iterations = conjugate_gradients(self.hessian.times, orthant.gradient, precondition)
        for direction, residual, _ in islice(iterations, REPAIRS):
            self.products += 1
            repaired, reversals = orthant.project(direction, 1.0)
            repaired_change = change + (residual - orthant.gradient)
            if self._falls(trial + direction, repaired_change):
                return repaired, self._times(repaired - self.x) if reversals else repaired_change
        return trial, change
