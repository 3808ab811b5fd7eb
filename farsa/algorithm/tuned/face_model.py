"""Algorithm 9: the steps that minimise a model whose penalty is a sum of group norms.

The free step is proximal, so it can free a group, zero one, or untie its largest entries. The
reduce step is Newton's, on the face where the penalty is smooth. Algorithm 6's search would zero
single variables at the orthant's boundary, where a group norm has no kink; this one sets a whole
group to zero once the step takes its norm through zero.
"""

import math
from collections.abc import Callable

import numpy as np

from farsa.algorithm.cg import conjugate_gradients
from farsa.algorithm.cholesky import factorise
from farsa.algorithm.hessians import Saved
from farsa.algorithm.tuned.model import MOST_TRIALS
from farsa.algorithm.tuned.proximal_model import ProximalModel
from farsa.arrays import Vector
from farsa.kernels import cholesky
from farsa.terms.faces import Face
from farsa.terms.penalty import FacePenalty

SWEEPS = 4
PRODUCTS_A_VARIABLE = 10
# Of the decrease that the slope promises. Any will not do: for p < 2, Newton's step can take an
# entry to its mirror image and back for ever.
SUFFICIENT = 0.1


class FaceModel(ProximalModel):
    penalty: FacePenalty
    most_curvature = 1.5  # without momentum, anything below 2 makes the model fall

    def choose_step(self, solver: str) -> Callable[[float], None]:
        if self.is_direct:  # products are cheap, and every variable may have a kink to reach
            self.budget = max(self.budget, PRODUCTS_A_VARIABLE * len(self.x))
        return self._step

    def _step(self, target: float) -> None:
        if self.is_direct:
            self._sweep()
        else:
            self.x, self.gradient = self._proximal_step(self.x, self.gradient)
        # A free step would undo a kink that was only just reached, so finish the face first.
        while self._error() > target and self._reduce_step(target) and self.products < self.budget:
            pass

    def _sweep(self) -> None:
        assert isinstance(self.hessian, Saved)
        self.penalty.sweep(self.hessian.matrix, self.x, self.gradient, SWEEPS)

    def _reduce_step(self, target: float) -> bool:
        """Whether it moved, but less than the whole way."""
        face = self.penalty.face(self.x)
        if not len(face.variables):
            return False
        gradient = face.reduce(self.gradient) + face.penalty_gradient()
        newton = (
            self._factorise(face, gradient)
            if self.is_direct
            else self._iterate(face, gradient, target)
        )
        direction, step = face.expand(newton), 1.0
        boundary = face.boundary(direction) * (1 + 1e-12)
        # The norms' rounding hides a decrease this small, but then the step is surely safe.
        negligible = boundary > 1 and abs(gradient @ newton) < 1e-14 * self.penalty.value(self.x)
        for _ in range(MOST_TRIALS):
            trial = face.project(step * direction)
            change = self._times(trial - self.x)
            least = 0.0 if step >= boundary else -SUFFICIENT * step * float(gradient @ newton)
            if negligible or self._falls(trial, change, max(least, 0.0)):
                self.x = trial
                self.gradient += change
                return step < 1 or boundary < 1
            if step > boundary:  # on a singular face, the step can be many powers of ten too long
                step = max(min(step / 3, math.sqrt(step * boundary)), boundary)
                step = boundary if step < 2 * boundary else step
            else:
                step /= 3
        return False

    def _factorise(self, face: Face, gradient: Vector) -> Vector:
        assert isinstance(self.hessian, Saved)
        factor = factorise(face.hessian(self.hessian.matrix), np.arange(len(gradient)))
        return cholesky.solve(factor, -gradient)

    def _iterate(self, face: Face, gradient: Vector, target: float) -> Vector:
        """CG, preconditioned by H's diagonal plus all of the penalty's Hessian."""

        def times(y: Vector) -> Vector:
            return face.reduce(self._times(face.expand(y))) + face.penalty_hessian_times(y)

        newton, precondition = np.zeros(len(gradient)), face.preconditioner(self.diagonal)
        for found in conjugate_gradients(times, gradient, precondition):
            self.cg_iterations, newton = self.cg_iterations + 1, found.d
            d = face.expand(newton)
            undone = face.project(d) - (self.x + d)
            wasted = math.sqrt(undone @ (undone * self.diagonal)) / 2
            if found.norm <= max(0.5 * target, wasted) or self.products >= self.budget:
                break
        return newton
