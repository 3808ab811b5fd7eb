"""The steps that minimise a model whose penalty is linear within each orthant, as l1 is."""

import math
from collections.abc import Callable
from functools import partial
from itertools import islice

import numpy as np

from farsa.algorithm import cholesky
from farsa.algorithm.cg import conjugate_gradients
from farsa.algorithm.coordinate_descent import CROSSOVER, sweep
from farsa.algorithm.tuned.model import MOST_TRIALS, PAST_KINK, SHORTER, Model
from farsa.arrays import Vector
from farsa.terms.faces import Orthant
from farsa.terms.penalty import OrthantPenalty

SWEEPS_A_STEP = 20  # of coordinate descent alone, between two looks at the error
FIRST_SWEEPS, VARIABLES_A_SWEEP = 4, 150  # before a factor, which costs more sweeps as it grows
CG_AIM, SWEEP_AIM = 0.7, 0.5  # of the target, since each sees only part of the error
REPAIRS = 3  # CG iterations after a projection: the steepest directions come first


class OrthantModel(Model):
    penalty: OrthantPenalty

    def choose_step(self) -> Callable[[float], None]:
        if self.solver == "coordinate-descent":
            return lambda target: self._sweep(SWEEPS_A_STEP, SWEEP_AIM * target)
        if self.solver == "crossover":
            return self._crossover_step
        return self._cholesky_step if self.is_direct else self._cg_step

    def _sweep(self, most: int, target: float) -> None:
        sweep(self.hessian, self.x, self.gradient, self.penalty, most, target)

    def _crossover_step(self, target: float) -> None:
        """Sweeps are quick at first and slow in the end, where CG does better."""
        error, previous = self.error(), math.inf
        while target < error <= CROSSOVER * previous:
            self._sweep(1, 0.0)
            previous, error = error, self.error()
        if error > target:
            self._cg_step(target)

    def _cholesky_step(self, target: float) -> None:
        """A few sweeps free variables and zero others; Newton's step then reduces exactly."""
        self._sweep(FIRST_SWEEPS + len(self.x) // VARIABLES_A_SWEEP, target)
        cholesky.descend(self.matrix, self.x, self.gradient, self.penalty)

    def _cg_step(self, target: float) -> None:
        """Free all violators at once, reduce over them and the support, and project."""
        orthant = self.penalty.orthant(self.x, self.gradient)
        found, precondition = None, partial(np.multiply, orthant.mask / self.diagonal)
        for found in conjugate_gradients(self.hessian.times, orthant.gradient, precondition):
            self.products += 1
            if self._should_stop_cg(found.norm, CG_AIM * target, orthant.overshoot(found.d)):
                break
        if found is not None:
            self._search(orthant, found.d, found.residual - orthant.gradient)

    def _search(self, orthant: Orthant, direction: Vector, product: Vector) -> None:
        """Algorithm 6 on the model. `product` is H times the direction."""
        step, boundary = 1.0, PAST_KINK * orthant.boundary(direction)
        for _ in range(MOST_TRIALS):
            trial, projected = orthant.project(direction, step)
            change = self._times(trial - self.x) if projected else step * product
            if not (falls := self._falls(trial, change)) and projected:
                trial, change = self._repair(trial, change)
                falls = self._falls(trial, change)
            if falls:
                self.x, self.gradient = trial, self.gradient + change
                return
            step = max(step / SHORTER, boundary) if step > boundary else step / SHORTER

    def _repair(self, trial: Vector, change: Vector) -> tuple[Vector, Vector]:
        """A projection lands far up H's steepest directions, which a few CG iterations undo."""
        orthant = self.penalty.orthant(trial, self.gradient + change)
        precondition = partial(np.multiply, orthant.interior() / self.diagonal)
        iterations = conjugate_gradients(self.hessian.times, orthant.gradient, precondition)
        for direction, residual, _ in islice(iterations, REPAIRS):
            self.products += 1
            repaired, projected = orthant.project(direction, 1.0)
            repaired_change = change + (residual - orthant.gradient)
            if self._falls(trial + direction, repaired_change):
                return repaired, self._times(repaired - self.x) if projected else repaired_change
        return trial, change
