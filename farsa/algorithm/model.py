"""The tuned method's model: a quadratic plus the penalty, on the working set.

It is minimised by free and reduce steps of its own, which never evaluate the loss.
"""

import math

import numpy as np

from farsa.algorithm import cholesky
from farsa.algorithm.cg import conjugate_gradients
from farsa.algorithm.coordinate_descent import sweep
from farsa.algorithm.hessians import Hessian, Saved
from farsa.arrays import Vector
from farsa.kernels import orthant
from farsa.problem import Point

MOST_ROUNDS = 50
# The factor by which to cut the model's measures: accuracy is cheap with H saved.
FORCING_SAVED, FORCING_UNSAVED = 0.01, 0.2


class Model:
    def __init__(self, start: Point, hessian: Hessian) -> None:
        self.start, self.hessian, self.penalty = start, hessian, start.problem.penalty
        self.x, self.gradient = start.x.copy(), start.gradient.copy()
        self.diagonal = hessian.diagonal
        self.needs_diagonal = not isinstance(hessian, Saved)  # at the next point, for CG
        self.cg_iterations = self.products = 0

    def minimise(self, solver: str, budget: int) -> None:
        """Move x, with at most `budget` products, and sum up what that promises."""
        saved = isinstance(self.hessian, Saved)
        if solver == "coordinate-descent":
            step = self._coordinate_step
        else:
            step = self._cholesky_step if saved and solver != "cg" else self._cg_step
        self.budget = budget
        target = (FORCING_SAVED if saved else FORCING_UNSAVED) * self._error()
        for _ in range(MOST_ROUNDS):
            moved = step(target)
            self.solved = self._error() <= target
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
        for backtracks in range(40):
            step = 0.5**backtracks
            trial, reversals = orthant.project(self.x, direction, step, signs)
            move = trial - self.x
            change = self.hessian.times(move) if reversals else step * product
            self.products += reversals > 0
            if self.penalty.change(self.x, trial, self.gradient) + float(move @ change) / 2 < 0:
                self.x = trial
                self.gradient += change
                return True
        return False
