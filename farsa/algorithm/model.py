"""Minimising the tuned method's model: a quadratic plus the penalty, on the working set.

It takes free and reduce steps until its own measures are small, without evaluating the loss.
"""

import math

import numpy as np

from farsa.algorithm import cholesky
from farsa.algorithm.cg import conjugate_gradients
from farsa.algorithm.coordinate_descent import sweep
from farsa.algorithm.hessians import Hessian, Saved
from farsa.kernels import orthant
from farsa.problem import Point

MOST_ROUNDS = 50


class Model:
    def __init__(self, point: Point, hessian: Hessian) -> None:
        self.hessian, self.penalty = hessian, point.problem.penalty
        self.x, self.gradient = point.x.copy(), point.gradient.copy()
        self.diagonal = hessian.diagonal
        self.cg_iterations = 0
        self.products = 0

    def error(self) -> float:
        return math.hypot(*self.penalty.measures(self.x, self.gradient, self.diagonal)[1:])

    def minimise(self, solver: str, forcing: float, budget: int) -> bool:
        """Cut the measures by the factor `forcing`, and say whether that succeeded."""
        target = forcing * self.error()
        for _ in range(MOST_ROUNDS):
            if solver == "cg":
                if not self._cg_step(target, budget):
                    return False
            elif solver == "coordinate-descent":
                sweep(self.hessian, self.x, self.gradient, self.penalty, 20, target / 2)
            else:
                assert isinstance(self.hessian, Saved)
                sweep(
                    self.hessian, self.x, self.gradient, self.penalty, 4 + len(self.x) // 50, target
                )
                cholesky.descend(self.hessian, self.x, self.gradient, self.penalty)
            if self.error() <= target:
                return True
            if self.products >= budget:
                return False
        return False

    def _cg_step(self, target: float, budget: int) -> bool:
        """Free the violators and reduce over them and the support, with a projected search."""
        x, penalty = self.x, self.penalty
        signs, gradient, on_face = orthant.face(x, self.gradient, penalty.up, penalty.down)
        direction = None
        for direction, residual, norm in conjugate_gradients(
            self.hessian, gradient, on_face / self.diagonal
        ):
            self.cg_iterations += 1
            self.products += 1
            if norm <= 0.7 * target or self.products >= budget:
                break
            outside = np.minimum((x + direction) * signs, 0)
            if math.sqrt(outside @ (outside * self.diagonal)) > norm * OUTSIDE:
                break
        if direction is None:
            return False
        step = 1.0
        for _ in range(40):
            trial, reversals = orthant.project(x, direction, step, signs)
            move = trial - x
            if reversals:
                product = self.hessian.times(move)
                self.products += 1
            else:
                product = step * (residual - gradient)
            if penalty.change(x, trial, self.gradient) + float(move @ product) / 2 < 0:
                self.x = trial
                self.gradient += product
                return True
            step /= 2
        return False


OUTSIDE = 1.0
