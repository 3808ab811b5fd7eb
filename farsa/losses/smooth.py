"""A user's own convex function (section 5.1.2.1)."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from farsa.arrays import Indices, Vector, as_count, as_real, as_vector
from farsa.matrices.base import Costs
from farsa.terms.layout import Layout
from farsa.terms.loss import EPSILON, Loss, LossPoint
from farsa.terms.restricted import Restricted, RestrictedPoint, estimate_diagonal

CALL = 20_000  # nanoseconds, a guess at any of the user's functions


class Smooth(Loss):
    """A smooth convex function of n variables, given by `value(x)` and `gradient(x)`.

    `hessp(x, v)` is the Hessian at x times v; without it, the default method learns the curvature
    by L-BFGS, and differences of gradients stand in wherever a true product is needed.
    `value` may return infinity outside the function's domain.
    """

    def __init__(
        self,
        n: int,
        value: Callable[[Vector], Any],
        gradient: Callable[[Vector], Any],
        hessp: Callable[[Vector, Vector], Any] | None = None,
    ) -> None:
        self.n = as_count(n, "n", 1)
        self.layout = Layout(self.n)
        for name, function in (("value", value), ("gradient", gradient), ("hessp", hessp or value)):
            if not callable(function):
                raise ValueError(f"{name} must be a function, not {function!r}")
        self.value, self.gradient, self.hessp = value, gradient, hessp
        self.is_user_code, self.has_hessian = True, hessp is not None
        self.costs = Costs(CALL, CALL * self.n / 4)  # an exact H also spares whole iterations

    def at(self, x: Vector, diagonal: bool = False) -> "SmoothPoint":
        return SmoothPoint(self, x)

    def restrict(self, variables: Indices) -> Loss:
        return Restricted(self, variables)

    def checked(self, returned: Any, name: str) -> Vector:
        return as_vector(returned, f"what {name} returned", self.n, f"n is {self.n}").copy()


class SmoothPoint(LossPoint):
    """The user's functions get copies, and their results are copied: they may reuse buffers."""

    loss: Smooth

    def __init__(self, loss: Smooth, x: Vector) -> None:
        self.loss, self.x = loss, x
        value = as_real(loss.value(x.copy()), "what value returned")
        if value.size != 1:
            raise ValueError(f"value must return one number, but returned shape {value.shape}")
        self.value = float(value.item())

    @cached_property
    def gradient(self) -> Vector:  # type: ignore[override]
        return self.loss.checked(self.loss.gradient(self.x.copy()), "gradient")

    def hessian_times(self, v: Vector) -> Vector:
        loss = self.loss
        if loss.hessp is not None:
            return loss.checked(loss.hessp(self.x.copy(), v.copy()), "hessp")
        if not v.any():
            return np.zeros(loss.n)
        step = np.sqrt(EPSILON) * (1 + abs(self.x[v != 0]).max()) / abs(v).max()
        return (loss.checked(loss.gradient(self.x + step * v), "gradient") - self.gradient) / step

    def hessian_diagonal(self) -> Vector:
        return estimate_diagonal(self.hessian_times, self.loss.n)

    def recast(self, loss: Loss, x: Vector, gradient: Vector | None = None) -> LossPoint:
        assert isinstance(loss, Restricted)
        return RestrictedPoint(loss, x, self)
