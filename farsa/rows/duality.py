"""A lower bound on the optimum for a loss with data, from a feasible dual point u.

The slopes at x are such a point once they are scaled until X'u lies within the penalty's weights.
Where a weight is 0, X'u must be 0 and no scaling helps; u is first moved as a Newton step on
those variables would move it, which makes that so to within rounding.
"""

import math
from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np

from farsa.arrays import Indices, Vector
from farsa.cluster.parts import Parts
from farsa.rows.block_sum import BlockSum
from farsa.terms.loss import LossPoint
from farsa.terms.penalty import BoundPenalty

MOST_FREE = 4096  # unpenalised variables for which the Newton step is tried
REFINEMENTS = 4  # of that step; each wins the digits that H's condition leaves
SUM_ERROR = 3e-14  # of a long sum of products, against the norms of its two vectors
NULL_EIGENVALUE = 1e-14  # for each variable: the rounding in an H with a diagonal of ones
STATIONARY = 1e-6  # of the rounding in the loss: the most that any one variable could gain


class Coupling(NamedTuple):
    """X'D 1, the Hessian's column for the intercept, to within `doubt`."""

    column: Vector
    doubt: Vector | None = None

    def balance(
        self, gradient: Vector, penalty: BoundPenalty | None = None
    ) -> tuple[float, Vector]:
        """Newton's step on the intercept, and X'u after it or something further from feasible."""
        step = float(gradient[-1] / self.column[-1])
        balanced = gradient - step * self.column
        if self.doubt is not None:
            assert penalty is not None
            doubt = abs(step) * self.doubt
            balanced = penalty.less_feasible(balanced - doubt, balanced + doubt)
        balanced[-1] = 0
        return step, balanced


class RowPoint(LossPoint):
    """What the bound needs of a point."""

    loss: BlockSum
    terms: Parts

    @abstractmethod
    def coupling(self) -> Coupling: ...


def lower_bound(point: RowPoint, penalty: BoundPenalty) -> float:
    loss, bound = point.loss, -math.inf
    if loss.neglected_column(penalty) is None:
        bound = _bound(point, penalty, penalty.free_variables(point.x, point.gradient))
        # The penalty may be too small to cover the gradient's rounding errors.
        if is_stationary(point) and penalty.feasible_scale(point.gradient) < 1:
            bound = max(bound, _bound(point, penalty, np.arange(loss.n)))
    if bound > -math.inf:
        return bound
    return loss.dual_value(point, 0.0, point.gradient)(0.0)  # u = 0 is always feasible


def is_stationary(point: LossPoint) -> bool:
    """Whether the loss alone has next to nothing left to gain."""
    gradient, least = point.gradient, STATIONARY * point.rounding
    if abs(gradient @ point.x) > math.sqrt(point.rounding * abs(point.value)):  # nearly always
        return False
    return bool((gradient * gradient <= least * point.scales()).all())


def gap_floor(point: LossPoint, penalty: BoundPenalty) -> float:
    if penalty.ridge is not None:
        return 0.0
    scale = penalty.feasible_scale(point.gradient)
    return penalty.value(point.x) + scale * float(point.gradient @ point.x)


def gradient_noise(loss: BlockSum, variables: Indices, squares: Any, curvature: float) -> Vector:
    """About the rounding error in X'u, given u'u and the sum of the first curvatures."""
    squared_norms = loss.scales[variables] * (
        loss.height * (loss.outputs or 1) / (curvature or math.inf)
    )
    return SUM_ERROR * np.sqrt(squared_norms * squares)


def _bound(point: RowPoint, penalty: BoundPenalty, free: Indices) -> float:
    if not (found := _dual_point(point, penalty, free)):
        return -math.inf
    u, gradient = found
    return penalty.lower_bound(point.loss.dual_value(point, u, gradient), gradient)


def _dual_point(
    point: RowPoint, penalty: BoundPenalty, free: Indices
) -> tuple[Parts | float, Vector] | None:
    """u, as `Block.dual_value` takes it, and X'u, which is 0 on the free variables."""
    loss = point.loss
    if not len(free):
        return 0.0, point.gradient
    if len(free) == 1 and loss.has_intercept:  # the usual case, in closed form
        coupling = point.coupling()
        return coupling.balance(point.gradient, penalty) if coupling.column[-1] > 0 else None
    u = _balanced(point, free)
    if u is None:
        return None
    moved = isinstance(u, Parts)
    gradient = (
        loss.blocks.total(loss.block_class.transposed_times, u) if moved else point.gradient.copy()
    )
    gradient[free] = 0
    return u, gradient


def _balanced(point: RowPoint, free: Indices) -> Parts | float | None:
    loss, residual = point.loss, point.gradient[free]
    squares, curvature = loss.blocks.total(loss.block_class.sizes, point.terms, loss.origin_terms)
    rounding = gradient_noise(loss, free, squares, curvature)
    if (abs(residual) <= rounding).all():
        return 0.0
    solve = loss.newton_solver(free)
    if solve is None and len(free) > MOST_FREE:
        return None
    part, u = loss.restrict(free), None
    solve = solve or pseudo_inverse(point.recast(part, point.x[free], residual).hessian()).dot
    for _ in range(REFINEMENTS):
        u, residual = part.blocks.run(loss.block_class.corrected, point.terms, u, solve(residual))
        if (abs(residual) <= rounding).all():
            return u
    return None


def pseudo_inverse(hessian: Vector) -> Vector:
    norms = np.sqrt(np.where(hessian.diagonal() > 0, hessian.diagonal(), 1))
    scales = np.outer(norms, norms)
    eigenvalues, vectors = np.linalg.eigh(hessian / scales)
    kept = eigenvalues > NULL_EIGENVALUE * len(hessian)
    return (vectors[:, kept] / eigenvalues[kept]) @ vectors[:, kept].T / scales
