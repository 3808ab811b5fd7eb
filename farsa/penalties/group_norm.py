"""The mixed l1/lp norm of chapter 6: a weighted sum of the p-norms of disjoint groups."""

import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from farsa.arrays import Array, Indices, Vector, as_array, flatten, require_finite, sum_by
from farsa.kernels.groups import Partition
from farsa.penalties.group_faces import GroupFace, MaxFace
from farsa.penalties.l1 import WeightedL1
from farsa.terms.layout import Layout, TriangleLayout
from farsa.terms.packed_penalty import PackedGroups
from farsa.terms.penalty import BoundPenalty, FacePenalty, Penalty, as_weights, multiply


class GroupNorm(Penalty):
    """lam times the sum over the groups g of w_g |x_g|_p, for any p from 1 to infinity.

    `groups` has one label a variable, in any order. `weights` has one entry a group, in the order
    of the sorted labels, or maps labels to weights; 0 frees a group, and infinity excludes it.
    """

    p: float
    labels: Array
    groups: Indices  # each variable's place among the labels
    weights: Vector

    def __init__(self, lam: float, groups: Any, *, weights: Any = None, p: float = 2) -> None:
        self.lam = as_weights(lam, "lam")
        if self.lam.ndim:
            raise ValueError("lam must be one number; `weights` takes one for each group")
        if isinstance(p, bool) or not (isinstance(p, numbers.Real) and p >= 1):
            raise ValueError(f"p must be a number from 1 to infinity, not {p!r}")
        self.p = float(p)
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
        if self.p == 1:
            return WeightedL1(*[lam[group_of]] * 2)
        return Groups.of(group_of, lam, self.p)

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


class Groups(FacePenalty):
    name = "a GroupNorm"

    def __init__(self, group_of: Indices, partition: Partition, lam: Vector, p: float) -> None:
        self.group_of, self.partition, self.lam, self.p = group_of, partition, lam, p
        self.dual_p = 1.0 if p == math.inf else p / (p - 1)

    @classmethod
    def of(cls, group_of: Indices, lam: Vector, p: float) -> "Groups":
        """Without the groups that have no members."""
        used, group_of = np.unique(group_of, return_inverse=True)
        return cls(group_of, Partition(group_of), lam[used], p)

    def norms(self, x: Vector) -> Vector:
        return self.partition.norms(x, self.p)

    def sums(self, values: Vector) -> Vector:
        return sum_by(self.group_of, values, len(self.lam))

    def _largest(self, values: Vector) -> Vector:
        return self.partition.norms(values, math.inf)

    def prox(self, x: Vector, gradient: Vector, curvatures: Any) -> Vector:
        by_group = self._largest(curvatures) if np.ndim(curvatures) else curvatures
        return self.partition.prox(x - gradient / curvatures, self.lam / by_group, self.p)

    def curvatures(self, diagonal: Vector) -> Vector:
        """A norm ties its variables' units together, so a group takes its largest."""
        return self._largest(diagonal)[self.group_of]

    def face(self, x: Vector) -> GroupFace:
        shape = MaxFace if self.p == math.inf else GroupFace
        return shape(self.partition, self.group_of, self.lam, self.p, x)

    def sweep(self, matrix: Vector, x: Vector, gradient: Vector, sweeps: int) -> None:
        self.partition.sweep(matrix, x, gradient, self.lam, self.p, sweeps)

    def value(self, x: Vector) -> float:
        return self.partition.value(x, self.lam, self.p)

    def change(self, x: Vector, y: Vector, gradient: Vector) -> float:
        return float(gradient @ (y - x)) + self.partition.change(x, y, self.lam, self.p)

    def measures(self, x: Vector, gradient: Vector, scales: Vector) -> tuple[Vector, float, float]:
        """(6.26) and (6.27)."""
        return self.partition.measures(x, gradient, scales, self.lam, self.p)

    def extend(self, x: Vector, direction: Vector, step: float) -> Vector:
        y = x + step * direction
        return y * ((self.sums(x * y) > 0) | (self.lam == 0))[self.group_of]

    def restrict(self, variables: Indices) -> "Groups":
        return Groups.of(self.group_of[variables], self.lam, self.p)

    def scaled(self, factor: float, unless: Array | None = None) -> "Groups":
        factors = factor if unless is None else np.where(self.sums(unless) > 0, 1.0, factor)
        return Groups(self.group_of, self.partition, multiply(self.lam, factors), self.p)

    def nearest_allowed(self, x: Vector) -> Vector:
        return np.where(np.isinf(self.lam)[self.group_of], 0.0, x)

    def candidates(
        self, x: Vector, gradient: Vector, scales: Vector, share: float
    ) -> tuple[Indices, Vector]:
        pull, kept = (
            self.partition.norms(gradient, self.dual_p),
            (self.norms(x) > 0) | (self.lam == 0),
        )
        scores = np.where(kept, np.inf, (pull - self.lam) / np.sqrt(self._largest(scales)))
        variables = np.flatnonzero((kept | (pull >= share * self.lam))[self.group_of])
        return variables, scores[self.group_of[variables]]

    def closure(self, variables: Indices) -> Indices:
        touched = np.bincount(self.group_of[variables], minlength=len(self.lam)) > 0
        return np.flatnonzero(touched[self.group_of])

    def pressure(self, gradient: Vector) -> Vector:
        pull = self.partition.norms(gradient, self.dual_p)
        return (pull / np.where(self.lam > 0, self.lam, np.inf))[self.group_of]

    def feasible_scale(self, gradient: Vector) -> float:
        return self.partition.feasible_scale(gradient, self.lam, self.p)

    def packed(self, scales: Vector) -> PackedGroups | None:
        return PackedGroups(self.group_of, self.lam[self.group_of], scales) if self.p == 2 else None

    def free_variables(self, x: Vector, gradient: Vector) -> Indices:
        return (self.lam == 0)[self.group_of].nonzero()[0]
