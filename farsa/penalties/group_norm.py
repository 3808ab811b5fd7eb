"""The mixed l1/lp norm of chapter 6: a weighted sum of the p-norms of disjoint groups."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from farsa.arrays import Array, Indices, Vector, as_array, flatten, require_finite
from farsa.penalties.groups import Groups
from farsa.penalties.weighted_l1 import WeightedL1
from farsa.terms.layout import Layout
from farsa.terms.penalty import (
    BoundPenalty,
    Penalty,
    as_weights,
    multiply,
    optional_weights_on,
)
from farsa.terms.triangles import TriangleLayout


class GroupNorm(Penalty):
    """lam times the sum over the groups g of w_g |x_g|_p, for any p from 1 to infinity.

    `groups` has one label a variable, in any order. `weights` has one entry a group, in the order
    of the sorted labels, or maps labels to weights; 0 frees a group, and infinity excludes it.
    It adds the sum of l1_j |x_j| + l2_j x_j^2 / 2; those are numbers, or have one entry a variable.
    """

    p: float
    labels: Array
    groups: Indices  # each variable's place among the labels
    weights: Vector
    l1 = l2 = np.array(0.0)  # for one that was pickled without them

    def __init__(
        self,
        lam: float,
        groups: Any,
        *,
        weights: Any = None,
        p: float = 2,
        l1: Any = 0.0,
        l2: Any = 0.0,
    ) -> None:
        self.lam = as_weights(lam, "lam")
        if self.lam.ndim:
            raise ValueError("lam must be one number; `weights` takes one for each group")
        if isinstance(p, bool) or not (isinstance(p, numbers.Real) and p >= 1):
            raise ValueError(f"p must be a number from 1 to infinity, not {p!r}")
        self.p = float(p)
        self.l1, self.l2 = as_weights(l1, "l1", finite=True), as_weights(l2, "l2", finite=True)
        groups = as_array(groups, "groups")
        if groups.dtype.kind == "f":
            require_finite(groups, "groups")
        if not groups.ndim:
            raise ValueError(f"groups must have one label for each variable, not {groups.item()!r}")
        try:
            self.labels, places = np.unique(groups, return_inverse=True)
        except TypeError:
            raise ValueError("groups must hold labels of one kind: numbers or strings") from None
        self.groups = places.reshape(groups.shape)
        self.weights = self._read_weights(weights)

    def bind(self, layout: Layout) -> BoundPenalty:
        if isinstance(layout, TriangleLayout):
            raise ValueError("GroupNorm cannot be combined with InverseCovariance; use L1")
        group_of = layout.per_variable(self.groups, "groups", len(self.labels))
        lam = np.append(multiply(self.weights, float(self.lam)), 0.0)  # the last for the intercepts
        l1 = optional_weights_on(layout, self.l1, "l1")
        ridge = optional_weights_on(layout, self.l2, "l2")
        if l1 is None and ridge is None and self.p > 1:
            return Groups.of(group_of, lam, self.p, None, None)
        l1 = np.zeros(layout.n) if l1 is None else l1
        if self.p == 1 or not lam.any():
            up = lam[group_of] + l1
            return WeightedL1(up, up, ridge)
        # Nothing ties the variables of a group without a weight, so each becomes a group.
        is_alone = lam[group_of] == 0
        group_of = np.where(is_alone, len(lam) + np.arange(layout.n), group_of)
        lam, l1 = np.append(lam, l1), l1 * ~is_alone
        return Groups.of(group_of, lam, self.p, l1 if l1.any() else None, ridge)

    def _read_weights(self, weights: Any) -> Vector:
        if weights is None:
            return np.ones(len(self.labels))
        if isinstance(weights, Mapping):
            if differing := set(weights) ^ set(self.labels.tolist()):
                raise ValueError(
                    f"weights and groups do not both have the label {differing.pop()!r}"
                )
            weights = [weights[label] for label in self.labels.tolist()]
        count = len(self.labels)
        return flatten(
            as_weights(weights, "weights"), "weights", count, f"there are {count} groups"
        )
