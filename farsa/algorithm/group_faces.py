"""Where a sum of group norms is smooth, and how a step is brought back there.

A face has coordinates y of its own, with x + d = x + signs * y[places] on its `variables`.
"""

import numpy as np

from farsa.arrays import Array, Indices, Vector, sum_by
from farsa.penalties.group_norm import Groups

SMALLEST_SHARE = 1e-12  # of its group's norm, at which an entry's curvature is capped for p < 2


class Face:
    """For finite p, the variables of the nonzero groups.

    There the penalty's Hessian is diag(`diagonal`) less the square of `radial` within each group.
    """

    def __init__(self, penalty: Groups, x: Vector) -> None:
        self.penalty, self.x = penalty, x
        norms = penalty.norms(x)
        self.variables = np.flatnonzero(((norms > 0) | (penalty.lam == 0))[penalty.group_of])
        self.group = penalty.group_of[self.variables]
        self.kinked = penalty.lam > 0
        self.norms, self.lam = norms, penalty.lam[self.group]
        self.shares = abs(x[self.variables]) / np.where(norms > 0, norms, 1)[self.group]
        self.describe()

    def describe(self) -> None:
        p, count = self.penalty.p, len(self.variables)
        self.places: Indices = np.arange(count)
        self.signs: Vector = np.ones(count)
        self.normal = np.sign(self.x[self.variables]) * self.shares ** (
            p - 1
        )  # the norm's gradient
        bend = self.lam * (p - 1) / np.where(self.norms > 0, self.norms, 1)[self.group]
        self.diagonal = bend * np.maximum(self.shares, SMALLEST_SHARE) ** (p - 2)
        self.radial = np.sqrt(bend) * self.normal
        self.coordinate_group = self.group

    def reduce(self, v: Vector) -> Vector:
        """A gradient in the face's coordinates."""
        return sum_by(self.places, self.signs * v[self.variables])

    def expand(self, y: Vector) -> Vector:
        d = np.zeros(len(self.x))
        d[self.variables] = self.signs * y[self.places]
        return d

    def penalty_gradient(self) -> Vector:
        return sum_by(self.places, self.signs * self.lam * self.normal)

    def within_groups(self, values: Vector) -> Vector:
        """For each coordinate, the sum over its group."""
        return sum_by(self.coordinate_group, values)[self.coordinate_group]

    def rates(self, d: Vector) -> Vector:
        """How fast each group's norm changes along d."""
        return sum_by(self.group, self.normal * d[self.variables], len(self.norms))

    def boundary(self, d: Vector) -> float:
        """The step at which the first kink is met, to first order."""
        rates = self.rates(d)
        falling = self.kinked & (rates < 0)
        return float(np.min(-self.norms[falling] / rates[falling], initial=np.inf))

    def project(self, d: Vector) -> Vector:
        """x + d, with every group at zero whose norm passes through zero to first order."""
        return (self.x + d) * self.survivors(self.norms + self.rates(d))

    def survivors(self, levels: Vector) -> Array:
        return ((levels > 0) | ~self.kinked)[self.penalty.group_of]


class MaxFace(Face):
    """For p = infinity the norm also has a kink wherever entries tie for the largest. On the face
    they move as one coordinate, and the norm is linear.
    """

    def describe(self) -> None:
        tied = (self.shares == 1) & (self.lam > 0)
        keys = np.where(tied, self.group, len(self.norms) + np.arange(len(tied)))
        _, first, self.places = np.unique(keys, return_index=True, return_inverse=True)
        self.signs = np.where(tied, np.sign(self.x[self.variables]), 1.0)
        self.normal = tied * self.signs / np.bincount(self.places)[self.places]
        self.diagonal = self.radial = np.zeros(len(first))
        self.coordinate_group, self.loose = self.group[first], ~tied & (self.lam > 0)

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
        return y * self.survivors(levels)
