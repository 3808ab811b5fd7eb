"""The tuned method's model: a quadratic plus the penalty, on the working set.

It is minimised by free and reduce steps of its own, which never evaluate the loss.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from farsa.algorithm.hessians import Hessian, Saved
from farsa.arrays import Vector
from farsa.problem.points import Point

MOST_ROUNDS = 50
MOST_TRIALS = 30
# The factor by which to cut the model's measures: accuracy is cheap with H saved.
TIGHT_FORCING, LOOSE_FORCING = 0.01, 0.3


class Model(ABC):
    def __init__(self, start: Point, hessian: Hessian) -> None:
        self.start, self.hessian, self.penalty = start, hessian, start.problem.penalty
        self.x, self.gradient = start.x.copy(), start.gradient.copy()
        self.diagonal = hessian.diagonal
        self.noise = 4e-15 * math.sqrt(abs(start.objective) + self.x @ (self.x * self.diagonal))
        self.needs_diagonal = not isinstance(hessian, Saved)  # at the next point, for CG
        self.cg_iterations = self.products = 0
        self.step = 1.0  # the share of the move that the line search takes, up to 1

    @abstractmethod
    def choose_step(self, solver: str) -> Callable[[float], None]:
        """A step towards measures of the given size."""

    def minimise(self, solver: str, budget: int, reached: float, may_stop_early: bool) -> None:
        """Move x, with about `budget` products at most, and sum up what that promises.

        The measures must end no larger than the last model `reached`: a Newton step can raise them
        along H's steepest directions, and undoing that alone is no progress.
        """
        saved = isinstance(self.hessian, Saved)
        self.is_direct = saved and solver in ("auto", "cholesky")
        self.budget = budget
        step = self.choose_step(solver)
        first = self._error()
        target = (LOOSE_FORCING if may_stop_early and not saved else TIGHT_FORCING) * first
        if not saved:
            target = min(target, max(reached, 1e-3 * first))
        for _ in range(MOST_ROUNDS):
            before = self.x.copy()
            step(target)
            self.reached = self._error()
            self.solved = self.reached <= max(target, self.noise)
            if self.solved or self.products >= self.budget or not self._has_moved(before):
                break
        start = self.start
        self.move = self.x - start.x
        self.slope = self.penalty.change(start.x, self.x, start.gradient)
        self.decrease = -self.slope - float(self.move @ (self.gradient - start.gradient)) / 2
        self.is_noise = not -self.slope > 4 * start.rounding

    def _error(self) -> float:
        return math.hypot(*self.penalty.measures(self.x, self.gradient, self.diagonal)[1:])

    def _has_moved(self, before: Vector) -> bool:
        """By more than rounding."""
        return bool(np.count_nonzero(abs(self.x - before) > 1e-14 * abs(before)))

    def _times(self, v: Vector) -> Vector:
        self.products += 1
        return self.hessian.times(v)

    def _falls(self, trial: Vector, change: Vector, least: float = 0.0) -> bool:
        """Whether the model falls by over `least` to a trial whose gradient differs by `change`."""
        quadratic = float((trial - self.x) @ change) / 2
        return self.penalty.change(self.x, trial, self.gradient) + quadratic < -least

    def _accept(self, trial: Vector, change: Vector) -> bool:
        if not self._falls(trial, change):
            return False
        self.x = trial
        self.gradient += change
        return True
