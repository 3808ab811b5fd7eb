"""The 2-norms of groups within a box that holds 0, for glmnet's bounds on several responses.

It has no faces, so the default method minimises its models by proximal steps.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from farsa.arrays import Array, Indices, Vector, sum_by
from farsa.penalties.group_norm import GroupNorm
from farsa.penalties.groups import Groups
from farsa.penalties.l1 import L1
from farsa.terms.layout import Layout
from farsa.terms.penalty import BoundPenalty, OrthantPenalty, Penalty

MOST_ROOT_STEPS = 60  # enough for bisection alone to reach the last digit
ROOT_ERROR = 1e-15  # relative, in a group's norm


class BoundedGroupNorm(Penalty):
    """A `GroupNorm` with p = 2, some positive weight and no `l1`, with bounds as in `L1`."""

    def __init__(self, norm: GroupNorm, lower: Any, upper: Any) -> None:
        self.norm, self.box = norm, L1(0.0, lower=lower, upper=upper)

    def bind(self, layout: Layout) -> BoundPenalty:
        groups, box = self.norm.bind(layout), self.box.bind(layout)
        if not (isinstance(groups, Groups) and groups.p == 2 and groups.l1 is None):
            raise ValueError("bounds need a GroupNorm with p = 2, some weight, and no l1")
        assert isinstance(box, OrthantPenalty)
        return BoundedGroups(groups, box)


@dataclass(eq=False)
class BoundedGroups(BoundPenalty):
    name = "a GroupNorm with bounds"

    groups: Groups
    box: OrthantPenalty  # with weights of 0, or infinity where a bound is 0
    near: Vector | None = None  # see `minorant`

    def __post_init__(self) -> None:
        box, self.ridge = self.box, self.groups.ridge
        lower, upper = box.bounds or (-np.inf, np.inf)
        self.lower, self.upper = np.where(box.down > 0, 0, lower), np.where(box.up > 0, 0, upper)

    def value(self, x: Vector) -> float:
        return self.groups.value(x)

    def change(self, x: Vector, y: Vector, gradient: Vector) -> float:
        return self.groups.change(x, y, gradient)

    def curvatures(self, diagonal: Vector) -> Vector:
        return self.groups.curvatures(diagonal)

    def prox(self, x: Vector, gradient: Vector, curvatures: Any) -> Vector:
        target = self._allowed_part(x - gradient / curvatures)
        y = self.groups.prox(target, np.zeros(len(x)), curvatures)
        is_outside = (y < self.lower) | (y > self.upper)
        if not is_outside.any():
            return y
        group_of = self.groups.group_of
        members = self.groups.closure(np.flatnonzero(is_outside))
        members = members[target[members] != 0]
        v, steps = target[members], (self.groups.lam[group_of] / curvatures)[members]
        room = np.where(v > 0, self.upper[members], -self.lower[members])
        local = np.unique(group_of[members], return_inverse=True)[1]
        norms = _boxed_norms(abs(v), room, steps, local, np.sqrt(sum_by(local, y[members] ** 2)))
        y[members] = np.sign(v) * np.minimum(abs(v) * (norms / (norms + steps)), room)
        return y

    def scaled(self, factor: float, unless: Array | None = None) -> "BoundedGroups":
        return BoundedGroups(self.groups.scaled(factor, unless), self.box)

    def nearest_allowed(self, x: Vector) -> Vector:
        return self.box.nearest_allowed(self.groups.nearest_allowed(x))

    def exact_layout(self, layout: Layout) -> Layout:
        return self.box.exact_layout(layout)

    def receding_part(self, x: Vector) -> Vector:
        return self.box.receding_part(x)

    def candidates(
        self, x: Vector, gradient: Vector, scales: Vector, fraction: float
    ) -> tuple[Indices, Vector]:
        return self.groups.candidates(x, self._allowed_part(-gradient), scales, fraction)

    def closure(self, variables: Indices) -> Indices:
        return self.groups.closure(variables)

    def restrict(self, variables: Indices) -> "BoundedGroups":
        return BoundedGroups(self.groups.restrict(variables), self.box.restrict(variables))

    def pressure(self, gradient: Vector) -> Vector:
        return self.groups.pressure(self._allowed_part(-gradient))

    def feasible_scale(self, gradient: Vector) -> float:
        has_no_end = np.isinf(np.where(gradient < 0, self.upper, self.lower))
        return self.groups.feasible_scale(gradient * has_no_end)

    def free_variables(self, x: Vector, gradient: Vector) -> Indices:
        in_box = self.box.minorant(x).free_variables(x, gradient)
        return np.intersect1d(self.groups.free_variables(x, gradient), in_box)

    def minorant(self, x: Vector) -> "BoundedGroups":
        """The same penalty, whose `lower_bound` takes its multipliers from the bounds met at x."""
        return replace(self, groups=self.groups.minorant(x), near=x)

    def lower_bound(self, value: Callable[[float], float], gradient: Vector) -> float:
        """Within the box, multipliers'(y - x) <= 0 if each points out through a bound that x has
        met. So that term can stand in for the box, and the best multipliers balance the gradient.
        """
        groups, x = self.groups, np.zeros(len(gradient)) if self.near is None else self.near
        norms = groups.partition.norms(x, 2)
        slopes = np.divide(groups.lam, norms, np.zeros(len(norms)), where=norms > 0)
        pull = -gradient - x * (slopes[groups.group_of] + (0 if self.ridge is None else self.ridge))
        multipliers = pull * np.where(pull > 0, x >= self.upper, x <= self.lower)
        balanced, price = gradient + multipliers, float(multipliers @ x)
        if balanced[groups.free_variables(x, balanced)].any():
            return value(0.0)
        return groups.lower_bound(lambda scale: value(scale) - scale * price, balanced)

    def _allowed_part(self, direction: Vector) -> Vector:
        """Without the entries that a bound of 0 forbids."""
        return direction * (np.where(direction > 0, self.upper, self.lower) != 0)


def _boxed_norms(
    sizes: Vector, room: Vector, steps: Vector, group_of: Indices, unbounded: Vector
) -> Vector:
    """For each variable, the norm r of its group's proximal point.

    That point's entries are min(sizes r / (r + steps), room), so r makes the norm of
    min(sizes / (r + steps), room / r) equal 1. Its reciprocal is nearly linear in r, which suits
    Newton's method; bisection takes over at the kinks. The `unbounded` norm is too large.
    """
    low, high = np.zeros(len(unbounded)), unbounded
    norms = np.minimum(high, np.sqrt(sum_by(group_of, np.minimum(sizes, room) ** 2)))
    for _ in range(MOST_ROOT_STEPS):
        r = norms[group_of]
        is_bound = room * (r + steps) < sizes * r
        denominators = r + steps * ~is_bound
        squares = (np.where(is_bound, room, sizes) / denominators) ** 2
        total = sum_by(group_of, squares)
        low, high = np.where(total > 1, norms, low), np.where(total > 1, high, norms)
        errors = np.sqrt(total) - 1
        if abs(errors).max() <= ROOT_ERROR:
            break
        newton = norms + errors * total / sum_by(group_of, squares / denominators)
        is_inside = (low <= newton) & (newton <= high) & (newton > 0)
        norms = np.where(is_inside, newton, (low + high) / 2)
    return norms[group_of]
