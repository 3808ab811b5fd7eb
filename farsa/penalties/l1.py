"""`L1`: the weighted l1 penalty, with a ridge (the elastic net) and bounds if wanted."""

from typing import Any

import numpy as np

from farsa.arrays import Vector, as_flag, as_real, place, spell
from farsa.penalties.bounded_l1 import BoundedL1
from farsa.penalties.weighted_l1 import WeightedL1
from farsa.terms.layout import Layout
from farsa.terms.penalty import OrthantPenalty, Penalty, as_weights, optional_weights_on, weights_on
from farsa.terms.triangles import TriangleLayout


class L1(Penalty):
    """The sum of lam_j |x_j| + l2_j x_j^2 / 2, for lower_j <= x_j <= upper_j.

    Each of these four is a number, or has one entry a variable. A lam of 0 leaves its variable
    free, and infinity keeps it at 0. The bounds enclose 0, and are in the units of x also under
    `standardize`. `positive` raises the lower bound to 0.
    """

    lower, upper = np.array(-np.inf), np.array(np.inf)  # for one that was pickled without them

    def __init__(
        self,
        lam: Any,
        *,
        l2: Any = 0.0,
        positive: bool = False,
        lower: Any = -np.inf,
        upper: Any = np.inf,
    ) -> None:
        self.lam, self.l2 = as_weights(lam, "lam"), as_weights(l2, "l2", finite=True)
        self.positive = as_flag(positive, "positive")
        self.lower, self.upper = _read_bound(lower, "lower", -1), _read_bound(upper, "upper", 1)

    def bind(self, layout: Layout) -> OrthantPenalty:
        up, ridge = weights_on(layout, self.lam, "lam"), optional_weights_on(layout, self.l2, "l2")
        if not (self.positive or _may_bound(self.lower) or _may_bound(self.upper)):
            return WeightedL1(up, up, ridge)
        lower = np.zeros_like(self.lower) if self.positive else self.lower
        lower = layout.per_variable(lower, "the penalty's lower", -np.inf)
        upper = layout.per_variable(self.upper, "the penalty's upper", np.inf)
        l1 = WeightedL1(np.where(upper == 0, np.inf, up), np.where(lower == 0, np.inf, up), ridge)
        if np.isinf(upper).all() and np.isinf(lower[lower != 0]).all():
            return l1  # its slopes say it all, so that every method takes it
        if isinstance(layout, TriangleLayout):
            raise ValueError("bounds cannot be combined with InverseCovariance, but for lower=0")
        return BoundedL1.on(layout, l1, lower, upper)


def _may_bound(bound: Vector) -> bool:
    return bool(bound.ndim) or abs(float(bound)) < np.inf


def _read_bound(given: Any, name: str, side: int) -> Vector:
    if isinstance(given, float) and given * side > 0:  # the usual case, quickly
        return np.array(given)
    bound = np.array(as_real(given, name), np.float64)
    if (wrong := ~(bound * side >= 0)).any():
        where = f" at {place(wrong)}" if bound.ndim else ""
        raise ValueError(
            f"the bounds must enclose 0, but {name} is {spell(bound[wrong][0])}{where}"
        )
    return bound
