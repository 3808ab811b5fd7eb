"""A lower bound on the optimum for a loss with data, from a feasible dual point u.

The slopes at x are such a point once they are scaled until X'u lies within the penalty's weights.
Where a weight is 0, X'u must be 0 and no scaling helps; u is first moved as a Newton step on
those variables would move it, which makes that so to within rounding.
"""

from typing import TYPE_CHECKING

import numpy as np

from farsa.arrays import Indices, Vector
from farsa.penalties.base import BoundPenalty

if TYPE_CHECKING:
    from farsa.losses.data import DataPoint

MOST_FREE = 4096  # unpenalised variables for which the Newton step is tried
REFINEMENTS = 4


def lower_bound(point: "DataPoint", penalty: BoundPenalty) -> float:
    loss, gradient = point.loss, point.gradient
    free = penalty.free_variables(point.x, gradient)
    u: Vector | None = point.terms.slopes
    if len(free) == 1 and loss.has_intercept:  # the usual case, in closed form
        coupling = point.coupling()
        step = gradient[-1] / coupling[-1] if coupling[-1] > 0 else np.nan
        u = None if np.isnan(step) else point.terms.slopes - step * point.terms.curvatures
        gradient = np.append(gradient[:-1] - step * coupling[:-1], 0.0)
    elif len(free) and (u := _balanced(point, free)) is not None:
        gradient = gradient.copy() if u is point.terms.slopes else loss.matrix.transposed_times(u)
        gradient[free] = 0
    value = None if u is None else loss.dual_value(point, u, gradient)
    if value is None:  # u = 0 is always feasible
        gradient = np.zeros(loss.n)
        value = loss.dual_value(point, np.zeros(len(point.terms.slopes)), gradient)
    assert value is not None
    return penalty.lower_bound(value, gradient)


def _balanced(point: "DataPoint", free: Indices) -> Vector | None:
    """Slopes whose gradient is 0 on the free variables, or None if none are found."""
    loss, u, residual = point.loss, point.terms.slopes, point.gradient[free]
    squared_norms = loss.scales[free] / loss.origin_terms.curvatures.mean()  # of the columns
    rounding = 3e-14 * np.sqrt(squared_norms * (u @ u))
    if (abs(residual) <= rounding).all():
        return u
    if len(free) > MOST_FREE:
        return None
    part = loss.restrict(free)
    inverse = _pseudo_inverse(point.recast(part, point.x[free], residual).hessian())
    for _ in range(REFINEMENTS):
        u = u - point.weigh(part.matrix.times(inverse @ residual))
        residual = part.matrix.transposed_times(u)
        if (abs(residual) <= rounding).all():
            return u
    return None


def _pseudo_inverse(hessian: Vector) -> Vector:
    norms = np.sqrt(np.where(hessian.diagonal() > 0, hessian.diagonal(), 1))
    scales = np.outer(norms, norms)
    eigenvalues, vectors = np.linalg.eigh(hessian / scales)
    kept = eigenvalues > 1e-14 * len(hessian)
    return (vectors[:, kept] / eigenvalues[kept]) @ vectors[:, kept].T / scales
