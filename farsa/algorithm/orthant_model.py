"""The steps that minimise a model whose penalty is l1."""

import math
from collections.abc import Callable
from functools import partial
from itertools import islice

import numpy as np

from farsa.algorithm import cholesky
from farsa.algorithm.cg import conjugate_gradients
from farsa.algorithm.coordinate_descent import sweep
from farsa.algorithm.hessians import Saved
from farsa.algorithm.model import MOST_TRIALS, Model
from farsa.arrays import Vector
from farsa.kernels import orthant
from farsa.penalties.l1 import WeightedL1

REPAIRS = 3
CROSSOVER = 0.5  # sweeps give way to CG after one that leaves more than this share of the error


class OrthantModel(Model):
    penalty: WeightedL1

    def choose_step(self, solver: str) -> Callable[[float], bool]:
        if solver == "coordinate-descent":
            return self._coordinate_step
        if solver == "crossover":
            return self._crossover_step
        direct = isinstance(self.hessian, Saved) and solver != "cg"
        return self._cholesky_step if direct else self._cg_step

    def _coordinate_step(self, target: float) -> bool:
        sweep(self.hessian, self.x, self.gradient, self.penalty, 20, target / 2)
        return True

    def _crossover_step(self, target: float) -> bool:
        """Sweeps are quick at first and slow in the end, where CG does better."""
        before, error, previous = self.x.copy(), self._error(), math.inf
        while target < error <= CROSSOVER * previous:
            sweep(self.hessian, self.x, self.gradient, self.penalty, 1, 0.0)
            previous, error = error, self._error()
        return (error > target and self._cg_step(target)) or bool((self.x != before).any())

    def _cholesky_step(self, target: float) -> bool:
        """A few sweeps free variables and zero others; Newton's step then reduces exactly."""
        assert isinstance(self.hessian, Saved)
        before = self.x.copy()
        sweep(self.hessian, self.x, self.gradient, self.penalty, 4 + len(self.x) // 150, target)
        cholesky.descend(self.hessian, self.x, self.gradient, self.penalty)
        return self._has_moved(before)

    def _cg_step(self, target: float) -> bool:
        """Free all violators at once, reduce over them and the support, and project."""
        x, penalty = self.x, self.penalty
        signs, gradient, on_face = orthant.face(x, self.gradient, penalty.up, penalty.down)
        found, precondition = None, partial(np.multiply, on_face / self.diagonal)
        for found in conjugate_gradients(self.hessian.times, gradient, precondition):
            self.cg_iterations += 1
            self.products += 1
            # More accuracy is wasted once the projection would undo more than is left to gain.
            outside = np.minimum((x + found.d) * signs, 0)
            undone = math.sqrt(outside @ (outside * self.diagonal))
            if found.norm <= max(0.7 * target, undone / 2) or self.products >= self.budget:
                break
        return found is not None and self._search(found.d, signs, found.residual - gradient)

    def _search(self, direction: Vector, signs: Vector, product: Vector) -> bool:
        """Algorithm 6 on the model. `product` is H times the direction."""
        # A freed variable that turns back cannot move at any step size.
        leaving = np.flatnonzero((direction * signs < 0) & (self.x != 0))
        limits = -self.x[leaving] / direction[leaving]
        boundary = limits.min(initial=np.inf) * (1 + 1e-12)
        step = 1.0
        for _ in range(MOST_TRIALS):
            trial, reversals = orthant.project(self.x, direction, step, signs)
            if not reversals:
                if self._accept(trial, step * product):
                    return True
            else:
                change = self._times(trial - self.x)
                if self._accept(trial, change) or self._accept(*self._repair(trial, change)):
                    return True
            step = max(step / 3, boundary) if step > boundary else step / 3
        return False

    def _repair(self, trial: Vector, change: Vector) -> tuple[Vector, Vector]:
        """A projection lands far up H's steepest directions, which a few CG iterations undo."""
        penalty = self.penalty
        signs, gradient, _ = orthant.face(trial, self.gradient + change, penalty.up, penalty.down)
        precondition = partial(np.multiply, (trial != 0) / self.diagonal)
        iterations = conjugate_gradients(self.hessian.times, gradient, precondition)
        for direction, residual, _ in islice(iterations, REPAIRS):
            self.products += 1
            repaired, reversals = orthant.project(trial, direction, 1.0, signs)
            repaired_change = change + (residual - gradient)
            if self._falls(trial + direction, repaired_change):
                return repaired, self._times(repaired - self.x) if reversals else repaired_change
        return trial, change
