"""A weighted sum of the p-norms of disjoint groups, on a loss's variables."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from farsa.arrays import Array, Indices, Vector, sum_by
from farsa.kernels import orthant
from farsa.kernels.groups import Partition
from farsa.penalties.group_faces import GroupFace, MaxFace
from farsa.terms.packed_penalty import PackedGroups, PackedSparseGroups
from farsa.terms.penalty import FacePenalty, multiply


@dataclass(eq=False)
class Groups(FacePenalty):
    """With `l1` or a ridge, a group whose lam is 0 has one variable, and no `l1`."""

    name = "a GroupNorm"

    group_of: Indices
    partition: Partition
    lam: Vector  # for each group
    p: float
    l1: Vector | None = None  # for each variable
    ridge: Vector | None = None
    tangent_point: Vector | None = None  # see `minorant`

    @classmethod
    def of(
        cls, group_of: Indices, lam: Vector, p: float, l1: Vector | None, ridge: Vector | None
    ) -> "Groups":
        """Without the groups that have no members."""
        used, group_of = np.unique(group_of, return_inverse=True)
        return cls(group_of, Partition(group_of), lam[used], p, l1, ridge)

    def value(self, x: Vector) -> float:
        value = self.partition.value(x, self.lam, self.p)
        return value if self.l1 is None else value + orthant.value(x, self.l1, self.l1)

    def change(self, x: Vector, y: Vector, gradient: Vector) -> float:
        norms, l1 = self.partition.change(x, y, self.lam, self.p), self.l1
        if l1 is None:
            return float(gradient @ (y - x)) + norms
        return orthant.change(x, y, gradient, l1, l1) + norms

    def prox(self, x: Vector, gradient: Vector, curvatures: Any) -> Vector:
        moved = x - gradient / curvatures
        if self.l1 is not None:
            moved -= moved.clip(-self.l1 / curvatures, self.l1 / curvatures)
        by_group = self._largest(curvatures) if np.ndim(curvatures) else curvatures
        return self.partition.prox(moved, self.lam / by_group, self.p)

    def curvatures(self, diagonal: Vector) -> Vector:
        """A norm ties its variables' units together, so a group takes its largest."""
        return self._largest(diagonal)[self.group_of]

    def measures(self, x: Vector, gradient: Vector, scales: Vector) -> tuple[Vector, float, float]:
        """(6.26) and (6.27)."""
        return self.partition.measures(x, gradient, scales, self.lam, self.p, self.l1)

    def face(self, x: Vector) -> GroupFace:
        shape = MaxFace if self.p == math.inf else GroupFace
        return shape(self.partition, self.group_of, self.lam, self.p, self.l1, x)

    def sweep(self, matrix: Vector, x: Vector, gradient: Vector, sweeps: int) -> None:
        self.partition.sweep(matrix, x, gradient, self.lam, self.p, sweeps, self.l1)

    def extend(self, x: Vector, direction: Vector, step: float) -> Vector:
        y = x + step * direction
        if self.l1 is not None:
            y *= (x * y > 0) | (self.l1 == 0)
        return y * ((self._sums(x * y) > 0) | (self.lam == 0))[self.group_of]

    def restrict(self, variables: Indices) -> "Groups":
        l1, ridge = (None if each is None else each[variables] for each in (self.l1, self.ridge))
        return Groups.of(self.group_of[variables], self.lam, self.p, l1, ridge)

    def scaled(self, factor: float, unless: Array | None = None) -> "Groups":
        factors = factor if unless is None else np.where(self._sums(unless) > 0, 1.0, factor)
        each = factors[self.group_of] if isinstance(factors, np.ndarray) else factors
        lam, l1, ridge = multiply(self.lam, factors), self.l1, self.ridge
        l1 = None if l1 is None else multiply(l1, each)
        ridge = ridge if ridge is None or factor == np.inf else ridge * each
        return Groups(self.group_of, self.partition, lam, self.p, l1, ridge)

    def nearest_allowed(self, x: Vector) -> Vector:
        return np.where(np.isinf(self.lam)[self.group_of], 0.0, x)

    def candidates(
        self, x: Vector, gradient: Vector, scales: Vector, fraction: float
    ) -> tuple[Indices, Vector]:
        pulls = self._pulls(gradient)
        is_kept = (self.partition.norms(x, self.p) > 0) | (self.lam == 0)
        scores = np.where(is_kept, np.inf, (pulls - self.lam) / np.sqrt(self._largest(scales)))
        variables = np.flatnonzero((is_kept | (pulls >= fraction * self.lam))[self.group_of])
        return variables, scores[self.group_of[variables]]

    def closure(self, variables: Indices) -> Indices:
        touched = np.bincount(self.group_of[variables], minlength=len(self.lam)) > 0
        return np.flatnonzero(touched[self.group_of])

    def pressure(self, gradient: Vector) -> Vector:
        return (self._pulls(gradient) / np.where(self.lam > 0, self.lam, np.inf))[self.group_of]

    def packed(self, scales: Vector) -> PackedGroups | None:
        if self.p != 2 or (self.ridge is not None and self._has_uneven_ridge.any()):
            return None
        parts = self.group_of, self.lam[self.group_of], self.ridge, scales
        return PackedGroups(*parts) if self.l1 is None else PackedSparseGroups(*parts, self.l1)

    def feasible_scale(self, gradient: Vector) -> float:
        if self.l1 is None:
            return self.partition.feasible_scale(gradient, self.lam, self.p)
        return super().feasible_scale(gradient)

    def free_variables(self, x: Vector, gradient: Vector) -> Indices:
        is_free = (self.lam == 0)[self.group_of]
        return (is_free if self.ridge is None else is_free & (self.ridge == 0)).nonzero()[0]

    def minorant(self, x: Vector) -> "Groups":
        """A ridge that differs within a group has no conjugate in closed form, so its tangent
        near x stands in for it.
        """
        return self if self.ridge is None else replace(self, tangent_point=x)

    def lower_bound(self, value: Callable[[float], float], gradient: Vector) -> float:
        if self.ridge is None:
            return value(self.feasible_scale(gradient))
        ridge, is_uneven = self.ridge, self._has_uneven_ridge
        x = is_uneven * (0.0 if self.tangent_point is None else self.tangent_point)
        gradient, is_priced = gradient + ridge * x, (ridge > 0) & ~is_uneven

        def bound(scale: float) -> float:
            """By Moreau's identity, the proximal map gives a gradient's excess over the weights."""
            excess = self.prox(np.zeros(len(x)), scale * gradient, 1.0)[is_priced]
            price = excess @ (excess / ridge[is_priced]) + scale**2 * (x @ (ridge * x))
            return value(scale) - float(price) / 2

        return max(map(bound, {self.feasible_scale(g) for g in (gradient, gradient * ~is_priced)}))

    @cached_property
    def _has_uneven_ridge(self) -> Array:
        """For each variable, whether its group has."""
        assert self.ridge is not None
        return (self._sums(self.ridge != self.curvatures(self.ridge)) > 0)[self.group_of]

    def _pulls(self, gradient: Vector) -> Vector:
        """For each group, a norm of its gradient that must pass lam for the group to leave 0."""
        if self.l1 is None:
            return self.partition.norms(
                gradient, 1 if self.p == math.inf else self.p / (self.p - 1)
            )
        pressures = self.partition.sparse_dual_norms(gradient, self.lam, self.l1, self.p)
        return pressures * np.where(self.lam < np.inf, self.lam, 0)

    def _sums(self, values: Array) -> Vector:
        return sum_by(self.group_of, values, len(self.lam))

    def _largest(self, values: Vector) -> Vector:
        return self.partition.norms(values, math.inf)
