"""A model: the loss's second-order expansion plus the penalty, on the working set.

A subclass minimises it by free and reduce steps of its own, which never evaluate the loss.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import cast

from farsa.algorithm.hessians import Hessian, Saved
from farsa.arrays import Vector
from farsa.problem.points import ROUNDINGS, Point

MOST_STEPS, MOST_TRIALS = 50, 30  # for a model and for one search: only rounding errors use them up
SHORTER = 3  # divides a step that fails; a trial costs a product, so halving would be slow
PAST_KINK = 1 + 1e-12  # times the step to a kink, so that rounding cannot leave x short of it
# Forcing terms: the factor by which a model's measures must fall. Accuracy is dear without H saved.
LOOSE_FORCING, TIGHT_FORCING, TIGHTEST_FORCING = 0.3, 0.01, 1e-3
MEASURE_ROUNDING, X_ROUNDING = 4e-15, 1e-14  # the relative errors that a few sums leave in them


class Model(ABC):
    def __init__(self, start: Point, hessian: Hessian, solver: str, budget: int) -> None:
        """`solver` is the `subproblem` option, and `budget` about the most products with H."""
        self.start, self.hessian, self.penalty = start, hessian, start.problem.penalty
        self.solver, self.budget, self.is_saved = solver, budget, isinstance(hessian, Saved)
        self.is_direct = self.is_saved and solver in ("auto", "cholesky")  # solved by a factor
        self.x, self.gradient = start.x.copy(), start.gradient.copy()  # of the quadratic, at x
        self.diagonal = hessian.diagonal
        size = math.sqrt(abs(start.objective) + self.x @ (self.x * self.diagonal))
        self.error_floor = MEASURE_ROUNDING * size
        self.cg_iterations = self.products = 0
        self.step = 1.0  # the fraction of the move that the line search takes, up to 1

    @abstractmethod
    def choose_step(self) -> Callable[[float], None]:
        """A function that moves x towards an `error` of the given size."""

    def minimise(self, last_error: float, may_stop_early: bool) -> None:
        """Move x, and sum up what that promises.

        The error must end no larger than the last model's did: a Newton step can raise it along
        H's steepest directions, and undoing that alone is no progress.
        """
        step, first, start = self.choose_step(), self.error(), self.start
        target = (LOOSE_FORCING if may_stop_early and not self.is_saved else TIGHT_FORCING) * first
        if not self.is_saved:
            target = min(target, max(last_error, TIGHTEST_FORCING * first))
        for _ in range(MOST_STEPS):
            before = self.x.copy()
            step(target)
            self.final_error = self.error()
            self.is_solved = self.final_error <= max(target, self.error_floor)
            if self.is_solved or self.products >= self.budget:
                break
            if not (abs(self.x - before) > X_ROUNDING * abs(before)).any():
                break
        self.move = self.x - start.x
        self.slope = self.penalty.change(start.x, self.x, start.gradient)  # for Armijo's test
        self.decrease = -self.slope - float(self.move @ (self.gradient - start.gradient)) / 2
        self.is_noise = not -self.slope > ROUNDINGS * start.rounding  # too small to show

    @property
    def matrix(self) -> Vector:
        return cast(Saved, self.hessian).matrix

    def error(self) -> float:
        """The norm of the model's own beta and phi."""
        return math.hypot(*self.penalty.measures(self.x, self.gradient, self.diagonal)[1:])

    def _times(self, v: Vector) -> Vector:
        self.products += 1
        return self.hessian.times(v)

    def _should_stop_cg(self, residual: float, target: float, undone: Vector) -> bool:
        """More accuracy is wasted once a projection would undo twice what is left to gain."""
        self.cg_iterations += 1
        wasted = math.sqrt(undone @ (undone * self.diagonal)) / 2
        return residual <= max(target, wasted) or self.products >= self.budget

    def _falls(self, trial: Vector, change: Vector, least: float = 0.0) -> bool:
        """Whether the model falls by over `least` to a trial whose gradient differs by `change`."""
        quadratic = float((trial - self.x) @ change) / 2
        return self.penalty.change(self.x, trial, self.gradient) + quadratic < -least
