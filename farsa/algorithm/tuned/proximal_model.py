"""The steps that minimise a model whose penalty gives nothing but its proximal map."""

import math
from collections.abc import Callable
from functools import cached_property

from farsa.algorithm.tuned.model import MOST_TRIALS, Model
from farsa.arrays import Vector

LEAST_BUDGET = 3000  # products: the next model starts without momentum, so do not stop early
STEPS_A_LOOK = 10  # at the measures, which cost a proximal map too


class ProximalModel(Model):
    multiple = 1.0  # of the curvatures, that a proximal step assumes; it grows as needed
    most_curvature = 1.0  # along a step, over the assumed one: momentum bears no more

    def choose_step(self) -> Callable[[float], None]:
        self.is_direct, self.budget = False, max(self.budget, LEAST_BUDGET)
        return self._accelerated_steps

    @cached_property
    def curvatures(self) -> Vector:
        return self.penalty.curvatures(self.diagonal)

    def _accelerated_steps(self, target: float) -> None:
        """FISTA, which restarts whenever its momentum points uphill (O'Donoghue and Candes)."""
        ahead, gradient_ahead, t = self.x, self.gradient, 1.0
        while self.products < self.budget:
            for _ in range(STEPS_A_LOOK):
                x, gradient = self._proximal_step(ahead, gradient_ahead)
                is_uphill = (ahead - x) @ ((x - self.x) * self.curvatures) > 0
                t, last_t = (1.0, 1.0) if is_uphill else ((1 + math.sqrt(1 + 4 * t * t)) / 2, t)
                ahead = x + (last_t - 1) / t * (x - self.x)
                gradient_ahead = gradient + (last_t - 1) / t * (gradient - self.gradient)
                self.x, self.gradient = x, gradient
            if self.error() <= max(target, self.error_floor):
                break
        # Momentum has multiplied the rounding errors in the gradient's updates.
        self.gradient = self.start.gradient + self._times(self.x - self.start.x)

    def _proximal_step(self, x: Vector, gradient: Vector) -> tuple[Vector, Vector]:
        """The next point, and the model's gradient there."""
        for _ in range(MOST_TRIALS):
            trial = self.penalty.prox(x, gradient, self.multiple * self.curvatures)
            move = trial - x
            change, assumed = self._times(move), (move * move) @ self.curvatures
            if move @ change <= self.most_curvature * self.multiple * assumed:
                return trial, gradient + change
            self.multiple = max(2 * self.multiple, float(move @ change / assumed))
        return x, gradient
