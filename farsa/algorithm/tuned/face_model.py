"""Algorithm 9: the steps that minimise a model whose penalty has curved faces, as group norms do.

The free step is proximal, so it can move x to any other face. The reduce step is Newton's, on the
face of x. Algorithm 6's search would zero single variables, where a group norm has no kink; this
one leaves it to the face where to stop.
"""

import math
from collections.abc import Callable

import numpy as np

from farsa.algorithm import cholesky
from farsa.algorithm.cg import conjugate_gradients
from farsa.algorithm.tuned.model import MOST_TRIALS, PAST_KINK, SHORTER, X_ROUNDING
from farsa.algorithm.tuned.proximal_model import ProximalModel
from farsa.arrays import Vector
from farsa.terms.faces import Face
from farsa.terms.penalty import FacePenalty

SWEEPS = 4  # of block descent before a factor: enough to find most of the right face
PRODUCTS_A_VARIABLE = 10  # with H saved they are cheap, and every variable may have a kink to reach
CG_AIM = 0.5  # of the target, since CG sees only the error on the face
# Of the decrease that the slope promises. Any will not do: for p < 2, Newton's step can take an
# entry to its mirror image and back for ever.
SUFFICIENT = 0.1


class FaceModel(ProximalModel):
    penalty: FacePenalty
    most_curvature = 1.5  # without momentum, anything below 2 makes the model fall

    def choose_step(self) -> Callable[[float], None]:
        if self.is_direct:
            self.budget = max(self.budget, PRODUCTS_A_VARIABLE * len(self.x))
        return self._free_and_reduce

    def _free_and_reduce(self, target: float) -> None:
        if self.is_direct:
            self.penalty.sweep(self.matrix, self.x, self.gradient, SWEEPS)
        else:
            self.x, self.gradient = self._proximal_step(self.x, self.gradient)
        # A free step would undo a kink that was only just reached, so finish the face first.
        while self.error() > target and self._reduce_step(target) and self.products < self.budget:
            pass

    def _reduce_step(self, target: float) -> bool:
        """Whether it moved, but less than the whole way."""
        face = self.penalty.face(self.x)
        if not len(face.variables):
            return False
        gradient = face.reduce(self.gradient) + face.penalty_gradient()
        newton = self._newton_step(face, gradient, target)
        step, direction, slope = 1.0, face.expand(newton), float(gradient @ newton)
        boundary = PAST_KINK * face.boundary(direction)
        # The norms' rounding hides a decrease this small, but then the step is surely safe.
        is_safe = boundary > 1 and abs(slope) < X_ROUNDING * self.penalty.value(self.x)
        for _ in range(MOST_TRIALS):
            trial = face.project(step * direction)
            change = self._times(trial - self.x)
            least = 0.0 if step >= boundary else max(-SUFFICIENT * step * slope, 0.0)
            if is_safe or self._falls(trial, change, least):
                self.x, self.gradient = trial, self.gradient + change
                return step < 1 or boundary < 1
            if step > boundary:  # on a singular face, the step can be many powers of ten too long
                step = min(step / SHORTER, math.sqrt(step * boundary))
                step = boundary if step < 2 * boundary else step
            else:
                step /= SHORTER
        return False

    def _newton_step(self, face: Face, gradient: Vector, target: float) -> Vector:
        """By a factor; or by CG, preconditioned by H's diagonal plus the penalty's Hessian."""
        if self.is_direct:
            return cholesky.solve(face.hessian(self.matrix), -gradient)

        def times(y: Vector) -> Vector:
            return face.reduce(self._times(face.expand(y))) + face.penalty_hessian_times(y)

        newton, precondition = np.zeros(len(gradient)), face.preconditioner(self.diagonal)
        for newton, _, residual in conjugate_gradients(times, gradient, precondition):
            d = face.expand(newton)
            if self._should_stop_cg(residual, CG_AIM * target, face.project(d) - (self.x + d)):
                break
        return newton
