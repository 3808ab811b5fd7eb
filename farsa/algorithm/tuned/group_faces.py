"""Where a sum of group norms is smooth, and how a step is brought back there.

A face holds the variables of the groups that are nonzero or have no penalty. Newton's step is
taken in coordinates of the face's own, in which the penalty's Hessian is diag(`diagonal`) less
the square of `radial` within each group.
"""

import numpy as np

from farsa.arrays import Vector, scatter, sum_by
from farsa.kernels import groups
from farsa.penalties.group_norm import Groups


class Face:
    """For finite p, the coordinates are the variables themselves."""

    def __init__(self, penalty: Groups, x: Vector) -> None:
        self.penalty, self.x, self.norms = penalty, x, penalty.norms(x)
        self.variables, self.group, self.normal, self.diagonal, self.radial = (
            penalty.partition.face(x, self.norms, penalty.lam, penalty.p)
        )
        self.coordinate_group = self.group

    def reduce(self, v: Vector) -> Vector:
        """A gradient in the face's coordinates."""
        return v[self.variables]

    def reduce_diagonal(self, diagonal: Vector) -> Vector:
        return diagonal[self.variables]

    def expand(self, y: Vector) -> Vector:
        return scatter(y, self.variables, len(self.x))

    def penalty_gradient(self) -> Vector:
        return self.penalty.lam[self.group] * self.normal

    def hessian(self, matrix: Vector) -> Vector:
        """Of the quadratic with this matrix, plus the penalty."""
        return groups.face_hessian(matrix, self.variables, self.group, self.diagonal, self.radial)

    def within_groups(self, values: Vector) -> Vector:
        """For each coordinate, the sum over its group."""
        return sum_by(self.coordinate_group, values)[self.coordinate_group]

    def rates(self, d: Vector) -> Vector:
        """How fast each group's norm changes along d."""
        return sum_by(self.group, self.normal * d[self.variables], len(self.norms))

    def boundary(self, d: Vector) -> float:
        """The step at which the first kink is met, to first order."""
        return groups.first_zero(self.norms, self.rates(d), self.penalty.lam)

    def project(self, d: Vector) -> Vector:
        """x + d, with every group at zero whose norm passes through zero to first order."""
        return self._without_fallen(self.x + d, self.norms + self.rates(d))

    def _without_fallen(self, y: Vector, levels: Vector) -> Vector:
        return y * ((levels > 0) | (self.penalty.lam == 0))[self.penalty.group_of]


class MaxFace(Face):
    """For p = infinity the norm also has a kink wherever entries tie for the largest. On the face
    they move as one coordinate, x + d = x + signs * y[places], and the norm is linear.
    """

    def __init__(self, penalty: Groups, x: Vector) -> None:
        self.penalty, self.x, self.norms = penalty, x, penalty.norms(x)
        self.variables = np.flatnonzero(((self.norms > 0) | (penalty.lam == 0))[penalty.group_of])
        self.group = penalty.group_of[self.variables]
        self.lam = penalty.lam[self.group]
        tied = (abs(x[self.variables]) == self.norms[self.group]) & (self.lam > 0)
        keys = np.where(tied, self.group, len(self.norms) + np.arange(len(tied)))
        _, first, self.places = np.unique(keys, return_index=True, return_inverse=True)
        self.signs = np.where(tied, np.sign(x[self.variables]), 1.0)
        self.normal = tied * self.signs / np.bincount(self.places)[self.places]
        self.diagonal = self.radial = np.zeros(len(first))
        self.coordinate_group, self.loose = self.group[first], ~tied & (self.lam > 0)

    def reduce(self, v: Vector) -> Vector:
        return sum_by(self.places, self.signs * v[self.variables])

    def reduce_diagonal(self, diagonal: Vector) -> Vector:
        return sum_by(self.places, diagonal[self.variables])

    def expand(self, y: Vector) -> Vector:
        return super().expand(self.signs * y[self.places])

    def penalty_gradient(self) -> Vector:
        return sum_by(self.places, self.signs * self.lam * self.normal)

    def hessian(self, matrix: Vector) -> Vector:
        reduced = matrix[np.ix_(self.variables, self.variables)]
        order = np.argsort(self.places, kind="stable")
        starts = np.searchsorted(self.places[order], np.arange(len(self.diagonal)))
        for _ in range(2):
            reduced = np.add.reduceat((self.signs[:, None] * reduced)[order], starts).T
        # Sums of tied entries can cancel, and must not come out below zero.
        reduced[np.diag_indices_from(reduced)] += 1e-14 * self.reduce_diagonal(matrix.diagonal())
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
        y[self.variables] = np.where(self.lam > 0, bounded, moved)
        return self._without_fallen(y, levels)
