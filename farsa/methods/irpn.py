"""IRPN, the inexact regularised proximal Newton method (thesis, 5.2).

With r the norm of the proximal residual x - prox(x - gradient), its model has the matrix
H + 1e-6 sqrt(r) I. Coordinate descent minimises that until the model's own residual is below
min(r, r^1.5) / 2, and a search goes towards the result.
"""

import numpy as np

from farsa.algorithm.coordinate_descent import sweep
from farsa.algorithm.hessians import Hessian
from farsa.arrays import Vector
from farsa.methods.shared.frame import Moves, as_method, l1_of
from farsa.methods.shared.search import search_towards
from farsa.methods.shared.sweeps import SweepOptions, coordinate_hessian, needs_coordinates
from farsa.problem.points import Point

DAMPING = 1e-6  # times sqrt(r): enough to make the model strictly convex
FORCING = 0.5  # times min(r, r^1.5), which makes the convergence superlinear


def irpn(point: Point, options: SweepOptions) -> Moves:
    while True:
        r = _residual(point, point.x, point.gradient)
        hessian = coordinate_hessian(point)
        hessian.add_ridge(DAMPING * r**0.5)
        x = _minimise_model(point, hessian, FORCING * r * min(1, r**0.5), options.max_sweeps)
        move = search_towards(point, x)
        point = move.point
        yield move


def _minimise_model(point: Point, hessian: Hessian, target: float, most_sweeps: int) -> Vector:
    x, gradient = point.x.copy(), point.gradient.copy()
    for _ in range(most_sweeps):
        sweep(hessian, x, gradient, l1_of(point), 1, 0.0)
        if _residual(point, x, gradient) < target:
            break
    return x


def _residual(point: Point, x: Vector, gradient: Vector) -> float:
    return float(np.linalg.norm(point.problem.penalty.measures(x, gradient, np.ones(len(x)))[0]))


IRPN = as_method(irpn, SweepOptions, needs_coordinates, 1000)
