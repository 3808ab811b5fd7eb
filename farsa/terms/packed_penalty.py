"""A penalty in the form in which a kernel follows a path: at a multiplier of 1, as arrays."""

import numpy as np

from farsa.arrays import Indices, Vector
from farsa.kernels import pressures
from farsa.kernels.box_faces import BoxFace
from farsa.kernels.faces import Face
from farsa.kernels.group_faces import GroupFace, SparseGroupFace


class PackedPenalty:
    """`WeightedL1`'s arrays. `scales` has a usual curvature for each variable."""

    has_groups = False

    def __init__(self, up: Vector, down: Vector, ridge: Vector | None, scales: Vector) -> None:
        self.weights = weights = np.empty((4, len(up)))
        weights[0], weights[1], weights[2] = up, down, 0 if ridge is None else ridge
        weights[3] = np.sqrt(scales if scales.min() > 0 else np.where(scales > 0, scales, 1))
        self.reciprocals = 1 / np.where(weights[:2] > 0, weights[:2], np.inf)
        self.lighter = up if down is up else np.minimum(up, down)  # of the two weights
        self.allowed = self.ordered(np.flatnonzero(self.lighter < np.inf))  # may be nonzero
        self.without_kink = np.flatnonzero(self.lighter == 0)
        self.free = self.without_kink[weights[2, self.without_kink] == 0]
        self.is_piecewise_linear = ridge is None
        self.unit_size = 1.0  # the variables that become zero at once, on average

    def plain_groups(self) -> Indices | None:
        """Each variable's group, if the penalty is a sum of 2-norms with at most a ridge."""
        return None

    def face(self) -> Face:
        return Face(self.weights)

    def ordered(self, variables: Indices) -> Indices:
        """In an order that a face accepts."""
        return variables

    def whole_units(self, variables: Indices) -> Indices:
        """With any that they cannot move without, `ordered`."""
        return variables[self.lighter[variables] < np.inf]

    def pressures(self, gradients: Vector, lams: Vector, packed: Indices) -> tuple[Vector, Vector]:
        """Of the gradients over their weights: each lambda's highest outside the packed variables,
        and each variable's highest at any lambda.
        """
        per_up, per_down = self.reciprocals
        return pressures.by_variable(gradients, lams, per_up, per_down, self._left_out(packed))

    def _left_out(self, packed: Indices) -> Vector:
        left_out = np.ones(self.weights.shape[1])
        left_out[packed] = 0
        return left_out


class PackedBox(PackedPenalty):
    """With a lower and an upper bound for each variable."""

    def __init__(
        self,
        up: Vector,
        down: Vector,
        ridge: Vector | None,
        scales: Vector,
        bounds: tuple[Vector, Vector],
    ) -> None:
        super().__init__(up, down, ridge, scales)
        self.bounds = np.array(bounds)

    def face(self) -> Face:
        return BoxFace(self.weights, self.bounds)


class PackedGroups(PackedPenalty):
    """A sum of 2-norms, with each variable's group and that group's weight."""

    has_groups = True

    def __init__(
        self, group_of: Indices, weights: Vector, ridge: Vector | None, scales: Vector
    ) -> None:
        self.group_of = group_of
        super().__init__(weights, weights, ridge, scales)
        self.is_piecewise_linear, self.unit_size = False, len(group_of) / (group_of.max() + 1)

    def plain_groups(self) -> Indices | None:
        return self.group_of

    def face(self) -> Face:
        return GroupFace(self.weights, self.group_of)

    def ordered(self, variables: Indices) -> Indices:
        return variables[np.argsort(self.group_of[variables], kind="stable")]

    def whole_units(self, variables: Indices) -> Indices:
        is_touched = np.zeros(len(self.group_of), bool)
        is_touched[self.group_of[variables]] = True
        return self.allowed[is_touched[self.group_of[self.allowed]]]

    def pressures(self, gradients: Vector, lams: Vector, packed: Indices) -> tuple[Vector, Vector]:
        left_out = self._left_out(packed)
        return pressures.by_group(gradients, lams, self.reciprocals[0], self.group_of, left_out)


class PackedSparseGroups(PackedGroups):
    """With an l1 weight for each variable too."""

    def __init__(
        self, group_of: Indices, weights: Vector, ridge: Vector | None, scales: Vector, l1: Vector
    ) -> None:
        super().__init__(group_of, weights, ridge, scales)
        self.l1, self.members = l1, self.ordered(np.arange(len(l1)))
        self.starts = np.append(0, np.bincount(group_of).cumsum())

    def plain_groups(self) -> None:
        return None

    def face(self) -> Face:
        return SparseGroupFace(self.weights, self.group_of, self.l1)

    def pressures(self, gradients: Vector, lams: Vector, packed: Indices) -> tuple[Vector, Vector]:
        groups = self.weights[0], self.l1[self.members], self.members, self.starts
        return pressures.by_sparse_group(gradients, lams, *groups, self._left_out(packed))
