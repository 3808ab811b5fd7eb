"""An independent block of the graphical lasso's dual, scaled so that W has a diagonal of 1."""

import math
from typing import NamedTuple

import numpy as np

from farsa.algorithm.graphical.definite import (
    FallingRay,
    NotDefinite,
    log_determinant,
    make_definite,
)
from farsa.arrays import Indices, Vector
from farsa.kernels import triangles
from farsa.kernels.box_ascent import BoxAscent
from farsa.kernels.elimination import Factor
from farsa.losses.inverse_covariance import InverseCovariance
from farsa.penalties.weighted_l1 import WeightedL1

SMALL = 48  # components of fewer rows share blocks of about as many, to spare Python's calls
MOST_SWEEPS = 10  # between two looks at the gap, and so at the limits
FIRST_WORTH = 0.05  # the gap over a sweep's squared moves, as is usual on correlations


class Pace(NamedTuple):
    relaxation: float  # from the second sweep on
    slack: float  # the error allowed in a row, as a share of its move


def split(labels: Indices) -> list[Indices]:
    """The members of each block, given each row's component."""
    sizes = np.bincount(labels)
    small = sizes < SMALL
    shared = len(sizes) + np.cumsum(sizes * small) // SMALL
    blocks = np.where(small, shared, np.arange(len(sizes)))[labels]
    order = np.argsort(blocks, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(blocks[order])) + 1)


class Block:
    def __init__(
        self,
        loss: InverseCovariance,
        weights: WeightedL1,
        members: Indices,
        labels: Indices,
        W: Vector,
        x: Vector,
        pace: Pace,
    ) -> None:
        """Start from a feasible W, with x as a guess at its inverse; both are triangles."""
        self.layout, self.members, self.pace = loss.layout, members, pace
        self.variances = W[loss.layout.diagonal[members]]
        self.roots = np.sqrt(self.variances)
        self.W, lower, upper = self._scaled_box(loss, weights, W)
        if np.ptp(own := labels[members]):
            self.W *= own[:, None] == own
        try:
            make_definite(self.W, lower, upper, pace.slack)
        except FallingRay as ray:
            direction, scaled = np.zeros(loss.n), ray.direction / np.outer(self.roots, self.roots)
            triangles.fold(scaled, direction, loss.size, members)
            raise FallingRay(direction) from None
        # With no weights off the diagonal, W is known, and sweeps would only invert it slowly.
        is_known = np.array_equal(lower, upper)
        guess = np.asarray(np.linalg.inv(self.W), float) if is_known else self._scaled_precision(x)
        complements = 1 / guess.diagonal()
        guess *= -complements[:, None]
        np.fill_diagonal(guess, 0)
        self.ascent = BoxAscent(self.W, lower, upper, guess, np.minimum(complements, 1), pace.slack)
        self.moved, self.worth, self.sweeps = 0.0 if is_known else math.inf, FIRST_WORTH, 0

    def ascend(self, gap: float) -> int:
        """Sweep until the block's gap is likely to be within this one, and say how often."""
        before = self.sweeps
        while self.moved and self.worth * self.moved > gap and self.sweeps < before + MOST_SWEEPS:
            self.moved = self.ascent.sweep(self.pace.relaxation if self.sweeps else 1.0)
            self.sweeps += 1
            if math.isnan(self.moved):
                raise NotDefinite
        return self.sweeps - before

    def write(self, x: Vector, inverse: Vector) -> tuple[float, float]:
        """Put the block's X and its inverse into two triangles. Returns log det X, which is minus
        infinity while X is not yet definite, and the dual value.
        """
        size, members = len(self.members), self.members
        if (dual := log_determinant(self.W)) == -math.inf:
            raise NotDefinite
        rows, columns, entries = self.ascent.precision()
        factor = Factor(size, rows, columns, entries)
        if self.moved:
            trace = 2 * float(entries @ self.W[rows, columns]) - entries[rows == columns].sum()
            self.worth = (trace - size - factor.log_determinant - dual) / self.moved
        if factor.log_determinant > -math.inf:
            places = self.layout.diagonal[members[rows]] + members[columns] - members[rows]
            x[places] = entries / self.roots[rows] / self.roots[columns]
            block = factor.inverse()
            block *= self.roots
            block *= self.roots[:, None]
            triangles.fold(block, inverse, self.layout.shape[0], members)
        units = float(np.log(self.variances).sum())
        return factor.log_determinant - units, dual + units + size

    def _scaled_box(
        self, loss: InverseCovariance, weights: WeightedL1, W: Vector
    ) -> tuple[Vector, Vector, Vector]:
        """W and its bounds."""
        units, S = np.outer(self.roots, self.roots), self._take(loss.linear)
        W, lower, upper = self._take(W), self._take(weights.down), self._take(weights.up)
        np.subtract(S, lower, out=lower)
        upper += S
        W /= units
        units *= 2  # the variables off the diagonal count twice
        for bound in (lower, upper):
            bound /= units
            np.fill_diagonal(bound, 1)
        return np.clip(W, lower, upper, out=W), lower, upper

    def _scaled_precision(self, x: Vector) -> Vector:
        X = self._take(x)
        X *= self.roots
        X *= self.roots[:, None]
        return X

    def _take(self, triangle: Vector) -> Vector:
        return triangles.unfold(triangle, self.layout.shape[0], self.members)
