"""A connected component of the graphical lasso's dual, scaled so that W has a diagonal of 1."""

import math
from typing import NamedTuple, cast

import numpy as np

from farsa.algorithm.graphical.definite import FallingRay, NotDefinite, log_det, make_definite
from farsa.arrays import Indices, Vector
from farsa.kernels.box_ascent import BoxAscent
from farsa.kernels.elimination import Factor
from farsa.losses.inverse_covariance import InverseCovariance
from farsa.penalties.weighted_l1 import WeightedL1
from farsa.problem.points import Point
from farsa.terms.loss import Loss
from farsa.terms.penalty import BoundPenalty
from farsa.terms.triangles import BlockLayout

SMALL = 48  # components of fewer rows are merged up to about as many, to spare Python's calls
MOST_KEPT = 0.5  # of the variables, for a copy of S's blocks to save more than it costs
MOST_SWEEPS = 10  # between two looks at the gap, and so at the limits
FIRST_RATE = 0.05  # the gap over a sweep's squared moves, as is usual on correlations


class Sweeps(NamedTuple):
    relaxation: float  # the multiple of a row's best move that is taken, from the second sweep on
    forcing: float  # the error allowed in a row, as a fraction of its move


def split(labels: Indices) -> list[Indices]:
    """The rows that are solved together, given each row's component."""
    sizes = np.bincount(labels)
    small = sizes < SMALL
    merged = len(sizes) + np.cumsum(sizes * small) // SMALL
    labels = np.where(small, merged, np.arange(len(sizes)))[labels]
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def on_components(loss: Loss, penalty: BoundPenalty) -> Loss:
    """The loss without the entries between its components, which are 0 at the optimum. Any gap
    stays true, since W may be 0 there too.
    """
    if not isinstance(loss, InverseCovariance) or penalty.ridge is not None:
        return loss
    weights = cast(WeightedL1, penalty)
    labels = loss.layout.components(loss.linear, weights.up, weights.down)
    layout = BlockLayout(split(labels), labels)
    return loss.on_blocks(layout) if layout.n <= MOST_KEPT * loss.n else loss


class Component:
    def __init__(
        self, start: Point, W: Vector, members: Indices, labels: Indices, how: Sweeps
    ) -> None:
        """Start from a feasible W, a triangle, with the point as a guess at its inverse."""
        loss, x = cast(InverseCovariance, start.problem.loss), start.x
        self.layout, self.members, self.relaxation = loss.layout, members, how.relaxation
        self.variances = W[loss.layout.diagonal[members]]
        self.roots = np.sqrt(self.variances)
        self.W, lower, upper = self._scaled_box(
            loss.linear, cast(WeightedL1, start.problem.penalty), W
        )
        if np.ptp(own := labels[members]):  # merged components stay uncoupled
            self.W *= own[:, None] == own
        try:
            make_definite(self.W, lower, upper, how.forcing)
        except FallingRay as ray:
            direction, scaled = np.zeros(loss.n), ray.direction / np.outer(self.roots, self.roots)
            self.layout.write(scaled, direction, members)
            raise FallingRay(direction) from None
        # With no weights off the diagonal, W is known, and sweeps would only invert it slowly.
        is_known = np.array_equal(lower, upper)
        guess = (
            np.asarray(np.linalg.inv(self.W), float)
            if is_known
            else self._times_roots(self._take(x))
        )
        complements = 1 / guess.diagonal()  # Schur's; row j of X is its lasso's solution over one
        guess *= -complements[:, None]
        np.fill_diagonal(guess, 0)
        self.ascent = BoxAscent(
            self.W, lower, upper, guess, np.minimum(complements, 1), how.forcing
        )
        self.moved, self.rate, self.sweeps = 0.0 if is_known else math.inf, FIRST_RATE, 0

    def ascend(self, gap: float) -> int:
        """Sweep until its gap is likely to be within this one, and say how often."""
        before = self.sweeps
        while self.moved and self.rate * self.moved > gap and self.sweeps < before + MOST_SWEEPS:
            self.moved = self.ascent.sweep(self.relaxation if self.sweeps else 1.0)
            self.sweeps += 1
            if math.isnan(self.moved):
                raise NotDefinite
        return self.sweeps - before

    def write(self, x: Vector, inverse: Vector) -> tuple[float, float]:
        """Put its X and the inverse into two triangles. Returns log det X, which is minus
        infinity while X is not yet definite, and the dual value.
        """
        size, members = len(self.members), self.members
        if (dual := log_det(self.W)) == -math.inf:
            raise NotDefinite
        rows, columns, entries = self.ascent.precision()
        factor = Factor(size, rows, columns, entries)
        if self.moved:
            trace = 2 * float(entries @ self.W[rows, columns]) - entries[rows == columns].sum()
            self.rate = (trace - size - factor.log_determinant - dual) / self.moved
        if factor.log_determinant > -math.inf:
            places = self.layout.at_entries(members[rows], members[columns])
            x[places] = entries / self.roots[rows] / self.roots[columns]
            self.layout.write(self._times_roots(factor.inverse()), inverse, members)
        units = float(np.log(self.variances).sum())
        return factor.log_determinant - units, dual + units + size

    def _scaled_box(
        self, linear: Vector, weights: WeightedL1, W: Vector
    ) -> tuple[Vector, Vector, Vector]:
        """W and its bounds."""
        units, S = np.outer(self.roots, self.roots), self._take(linear)
        W, lower, upper = self._take(W), self._take(weights.down), self._take(weights.up)
        np.subtract(S, lower, out=lower)
        upper += S
        W /= units
        units *= 2  # the variables off the diagonal count twice
        for bound in (lower, upper):
            bound /= units
            np.fill_diagonal(bound, 1)
        return np.clip(W, lower, upper, out=W), lower, upper

    def _times_roots(self, X: Vector) -> Vector:
        X *= self.roots
        X *= self.roots[:, None]
        return X

    def _take(self, triangle: Vector) -> Vector:
        return self.layout.block(triangle, self.members)
