"""The way down from a saddle point of a quadratic in a box."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh

from farsa.algorithm.hessians import Saved, Unsaved
from farsa.arrays import Indices, Vector, scatter
from farsa.problem.points import Point

MOST_FACTORISED = 1000  # variables, whose eigenvector takes a fraction of a second
MOST_LANCZOS = 50  # products
NEGLIGIBLE = 1e-10  # a negative eigenvalue, relative to the size of H
INVARIANT = 1e-12  # of a new vector, left after orthogonalising: the Krylov space is complete


def downward_direction(
    point: Point, lower: Vector, upper: Vector, slack: float, explicit: bool
) -> Vector | None:
    """A feasible direction of negative curvature from a stationary point, if one is found.

    The free variables are searched first. Those at a bound that does not hold them, their gradient
    being within `slack` of 0, are then let in, as far as the direction points into the box.
    """
    x, gradient = point.x, point.gradient
    free = (lower < x) & (x < upper)
    loose = free | ((lower < upper) & (abs(gradient) <= slack))
    for mask in (free, loose) if (loose != free).any() else (free,):
        found = _least_curved(point, np.flatnonzero(mask), explicit) if mask.any() else None
        if found is None:
            continue
        for direction in (found, -found):
            room = np.where(direction > 0, upper - x, x - lower)
            inward = direction * (room > 0)
            descends = inward.any() and gradient @ inward <= 0
            if descends and inward @ Unsaved(point).times(inward) < 0:
                return inward
    return None


def _least_curved(point: Point, variables: Indices, explicit: bool) -> Vector | None:
    """H's lowest eigenvector on the variables, or an estimate of it, if its value is negative."""
    n, hessian = len(point.x), Unsaved(point)
    if explicit and len(variables) <= MOST_FACTORISED:
        basis, matrix = None, Saved.at(point.within(point.problem.restrict(variables))).matrix
    else:
        basis, matrix = _krylov(
            lambda v: hessian.times(scatter(v, variables, n))[variables], len(variables)
        )
    values, vectors = eigh(matrix, subset_by_index=(0, 0))
    if values[0] >= -NEGLIGIBLE * abs(matrix).max():
        return None
    return scatter(vectors[:, 0] if basis is None else vectors[:, 0] @ basis, variables, n)


def _krylov(times: Callable[[Vector], Vector], n: int) -> tuple[Vector, Vector]:
    """Orthonormal rows that span a random vector's Krylov space, and the operator within it."""
    basis, images = np.zeros((2, min(n, MOST_LANCZOS), n))
    v = np.random.default_rng(0).standard_normal(n)
    for k in range(len(basis)):
        before = np.linalg.norm(v)
        for _ in range(2):  # once is not enough in floating point
            v = v - (basis[:k] @ v) @ basis[:k]
        if np.linalg.norm(v) <= INVARIANT * before:
            basis, images = basis[:k], images[:k]
            break
        basis[k] = v / np.linalg.norm(v)
        v = images[k] = times(basis[k])
    return basis, basis @ images.T
