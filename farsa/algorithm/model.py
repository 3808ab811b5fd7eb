"""The tuned method's model: a quadratic plus the penalty, on the working set.

It is minimised by free and reduce steps of its own, which never evaluate the loss.
"""

import math
from itertools import islice

import numpy as np

from farsa.algorithm import cholesky
from farsa.algorithm.cg import conjugate_gradients
from farsa.algorithm.coordinate_descent import sweep
from farsa.algorithm.hessians import Hessian, Saved
from farsa.arrays import Vector
from farsa.kernels import orthant
from farsa.problem import Point

MOST_ROUNDS = 50
MOST_TRIALS = 30
REPAIRS = 3
# The factor by which to cut the model's measures: accuracy is cheap with H saved.
FORCING_SAVED, FORCING_UNSAVED = 0.01, 0.2


class Model:
    def __init__(self, start: Point, hessian: Hessian) -> None:
        self.start, self.hessian, self.penalty = start, hessian, start.problem.penalty
        self.x, self.gradient = start.x.copy(), start.gradient.copy()
        self.diagonal = hessian.diagonal
        self.needs_diagonal = not isinstance(hessian, Saved)  # at the next point, for CG
        self.cg_iterations = self.products = 0

    def minimise(self, solver: str, budget: int, reached: float) -> None:
        """Move x, with about `budget` products at most, and sum up what that promises.

        The measures must end no larger than the last model `reached`: a Newton step can raise them
        along H's steepest directions, and undoing that alone is no progress.
        """
        saved = isinstance(self.hessian, Saved)
        if solver == "coordinate-descent":
            step = self._coordinate_step
        else:
            step = self._cholesky_step if saved and solver != "cg" else self._cg_step
        self.budget = budget
        first = self._error()
        target = (FORCING_SAVED if saved else FORCING_UNSAVED) * first
        if not saved:
            target = min(target, max(reached, 1e-3 * first))
        rounding = 4e-15 * math.sqrt(abs(self.start.objective) + self.x @ (self.x * self.diagonal))
        for _ in range(MOST_ROUNDS):
            moved = step(target)
            self.reached = self._error()
            self.solved = self.reached <= max(target, rounding)
            if self.solved or not moved or self.products >= budget:
                break
        start = self.start
        self.move = self.x - start.x
        self.slope = self.penalty.change(start.x, self.x, start.gradient)
        self.decrease = -self.slope - float(self.move @ (self.gradient - start.gradient)) / 2
        self.is_noise = not -self.slope > 4 * start.rounding

    def _error(self) -> float:
        return math.hypot(*self.penalty.measures(self.x, self.gradient, self.diagonal)[1:])

    def _coordinate_step(self, target: float) -> bool:
        sweep(self.hessian, self.x, self.gradient, self.penalty, 20, target / 2)
        return True

    def _cholesky_step(self, target: float) -> bool:
        """A few sweeps free variables and zero others; Newton's step then reduces exactly."""
        assert isinstance(self.hessian, Saved)
        before = self.x.copy()
        sweep(self.hessian, self.x, self.gradient, self.penalty, 4 + len(self.x) // 150, target)
        cholesky.descend(self.hessian, self.x, self.gradient, self.penalty)
        return bool((abs(self.x - before) > 1e-14 * abs(before)).any())

    def _cg_step(self, target: float) -> bool:
        """Free all violators at once, reduce over them and the support, and project."""
        x, penalty = self.x, self.penalty
        signs, gradient, on_face = orthant.face(x, self.gradient, penalty.up, penalty.down)
        direction = None
        for direction, residual, norm in conjugate_gradients(
            self.hessian, gradient, on_face / self.diagonal
        ):  # noqa: B007
            self.cg_iterations += 1
            self.products += 1
            # More accuracy is wasted once the projection would undo more than is left to gain.
            outside = np.minimum((x + direction) * signs, 0)
            undone = math.sqrt(outside @ (outside * self.diagonal))
            if norm <= 0.7 * target or undone > 2 * norm or self.products >= self.budget:
                break
        return direction is not None and self._search(direction, signs, residual - gradient)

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
        iterations = conjugate_gradients(self.hessian, gradient, (trial != 0) / self.diagonal)
        for direction, residual, _ in islice(iterations, REPAIRS):
            self.products += 1
            repaired, reversals = orthant.project(trial, direction, 1.0, signs)
            repaired_change = change + (residual - gradient)
            if self._falls(trial + direction, repaired_change):
                return repaired, self._times(repaired - self.x) if reversals else repaired_change
        return trial, change

    def _times(self, v: Vector) -> Vector:
        self.products += 1
        return self.hessian.times(v)

    def _falls(self, trial: Vector, change: Vector) -> bool:
        """Whether the model is lower at the trial, where its gradient differs by `change`."""
        quadratic = float((trial - self.x) @ change) / 2
        return self.penalty.change(self.x, trial, self.gradient) + quadratic < 0

    def _accept(self, trial: Vector, change: Vector) -> bool:
        if not self._falls(trial, change):
            return False
        self.x = trial
        self.gradient += change
        return True
