"""Where a sum of group norms is smooth, and how a step is brought back there.

A face holds the variables of the groups that are nonzero or have no penalty, but for the zeros
that an l1 weight holds. Newton's step is taken in coordinates of the face's own, in which the
penalty's Hessian is diag(`diagonal`) less the square of `radial` within each group.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from farsa.arrays import Array, Indices, Vector, scatter, sum_by
from farsa.kernels import groups

LEAST_PIVOT = 1e-14  # of a sum whose terms cancel: what is below may be rounding, and negative


class GroupFace:
    """A `Face` for finite p, whose coordinates are the variables themselves."""

    def __init__(
        self,
        partition: groups.Partition,
        group_of: Indices,
        lam: Vector,
        p: float,
        l1: Vector | None,
        x: Vector,
    ) -> None:
        self.group_of, self.lam, self.x, self.norms = group_of, lam, x, partition.norms(x, p)
        self.l1_slopes = None if l1 is None else np.where(x != 0, l1, 0) * np.sign(x)
        self._locate(partition, p, None if l1 is None else (x != 0) | (l1 == 0))

    def _locate(self, partition: groups.Partition, p: float, may_move: Array | None) -> None:
        found: Any = partition.face(self.x, self.norms, self.lam, p)
        if may_move is not None:
            found = [each[may_move[found[0]]] for each in found]
        self.variables, self.group, self.normal, self.diagonal, self.radial = found
        self.coordinate_group = self.group

    def reduce(self, v: Vector) -> Vector:
        return v[self.variables]

    def reduce_diagonal(self, diagonal: Vector) -> Vector:
        return diagonal[self.variables]

    def expand(self, y: Vector) -> Vector:
        return scatter(y, self.variables, len(self.x))

    def penalty_gradient(self) -> Vector:
        gradient = self._norms_gradient()
        return gradient if self.l1_slopes is None else gradient + self.reduce(self.l1_slopes)

    def _norms_gradient(self) -> Vector:
        return self.lam[self.group] * self.normal

    def penalty_hessian_times(self, y: Vector) -> Vector:
        return self.diagonal * y - self.radial * self.within_groups(self.radial * y)

    def preconditioner(self, diagonal: Vector) -> Callable[[Vector], Vector]:
        """By Sherman and Morrison's formula, group by group."""
        radial, inverse = self.radial, 1 / (self.reduce_diagonal(diagonal) + self.diagonal)
        pivots = np.maximum(1 - self.within_groups(radial * radial * inverse), LEAST_PIVOT)

        def solve(residual: Vector) -> Vector:
            scaled = inverse * residual
            return scaled + inverse * radial * self.within_groups(radial * scaled) / pivots

        return solve

    def hessian(self, matrix: Vector) -> Vector:
        return groups.face_hessian(matrix, self.variables, self.group, self.diagonal, self.radial)

    def within_groups(self, values: Vector) -> Vector:
        """For each coordinate, the sum over its group."""
        return sum_by(self.coordinate_group, values)[self.coordinate_group]

    def rates(self, d: Vector) -> Vector:
        """How fast each group's norm changes along d."""
        return sum_by(self.group, self.normal * d[self.variables], len(self.norms))

    def boundary(self, d: Vector) -> float:
        step = groups.first_zero(self.norms, self.rates(d), self.lam)
        if self.l1_slopes is None:
            return step
        return min(step, groups.first_zero(abs(self.x), d * np.sign(self.x), abs(self.l1_slopes)))

    def project(self, d: Vector) -> Vector:
        """x + d, with every group at zero whose norm passes through zero to first order."""
        return self._without_fallen(self.x + d, self.norms + self.rates(d))

    def _without_fallen(self, y: Vector, levels: Vector) -> Vector:
        if self.l1_slopes is not None:
            y[y * self.l1_slopes < 0] = 0
        return y * ((levels > 0) | (self.lam == 0))[self.group_of]


class MaxFace(GroupFace):
    """For p = infinity the norm also has a kink wherever entries tie for the largest. On the face
    they move as one coordinate, x + d = x + signs * y[places], and the norm is linear.
    """

    def _locate(self, partition: groups.Partition, p: float, may_move: Array | None) -> None:
        moves = ((self.norms > 0) | (self.lam == 0))[self.group_of]
        self.variables = np.flatnonzero(moves if may_move is None else moves & may_move)
        self.group, x = self.group_of[self.variables], self.x
        self.weights = self.lam[self.group]
        tied = (abs(x[self.variables]) == self.norms[self.group]) & (self.weights > 0)
        keys = np.where(tied, self.group, len(self.norms) + np.arange(len(tied)))
        _, first, self.places = np.unique(keys, return_index=True, return_inverse=True)
        self.signs = np.where(tied, np.sign(x[self.variables]), 1.0)
        self.normal = tied * self.signs / np.bincount(self.places)[self.places]
        self.diagonal = self.radial = np.zeros(len(first))
        self.coordinate_group, self.loose = self.group[first], ~tied & (self.weights > 0)

    def reduce(self, v: Vector) -> Vector:
        return sum_by(self.places, self.signs * v[self.variables])

    def reduce_diagonal(self, diagonal: Vector) -> Vector:
        return sum_by(self.places, diagonal[self.variables])

    def expand(self, y: Vector) -> Vector:
        return super().expand(self.signs * y[self.places])

    def _norms_gradient(self) -> Vector:
        return sum_by(self.places, self.signs * self.weights * self.normal)

    def hessian(self, matrix: Vector) -> Vector:
        reduced = matrix[np.ix_(self.variables, self.variables)]
        order = np.argsort(self.places, kind="stable")
        starts = np.searchsorted(self.places[order], np.arange(len(self.diagonal)))
        for _ in range(2):
            reduced = np.add.reduceat((self.signs[:, None] * reduced)[order], starts).T
        margins = LEAST_PIVOT * self.reduce_diagonal(matrix.diagonal())
        reduced[np.diag_indices_from(reduced)] += margins
        return np.ascontiguousarray(reduced)

    def boundary(self, d: Vector) -> float:
        variables, group = self.variables[self.loose], self.group[self.loose]
        sides = np.array([[1.0], [-1.0]])
        room = self.norms[group] - sides * self.x[variables]
        closing = sides * d[variables] - self.rates(d)[group]
        return float(np.min(room[closing > 0] / closing[closing > 0], initial=super().boundary(d)))

    def project(self, d: Vector) -> Vector:
        """The tied entries set their group's level, and the others are clipped to it."""
        levels, y = self.norms + self.rates(d), self.x + d
        level, moved = np.maximum(levels[self.group], 0), y[self.variables]
        bounded = np.where(self.loose, np.clip(moved, -level, level), self.signs * level)
        y[self.variables] = np.where(self.weights > 0, bounded, moved)
        return self._without_fallen(y, levels)
