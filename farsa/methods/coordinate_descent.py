"""Coordinate descent (De los Reyes): minimise along one variable at a time, n times an iteration.

On a quadratic loss each move is exact. On another it minimises the quadratic model from the
iteration's start, and Armijo's rule judges the n moves together.
"""

from dataclasses import dataclass

import numpy as np

from farsa.algorithm.hessians import Hessian, Saved
from farsa.arrays import Indices, Vector
from farsa.kernels import ordered
from farsa.methods.shared.frame import Moves, as_method, l1_of
from farsa.methods.shared.search import search_or_stay
from farsa.methods.shared.sweeps import coordinate_hessian, needs_coordinates
from farsa.problem.options import choice, count
from farsa.problem.points import Point


@dataclass(frozen=True)
class CoordinateOptions:
    order: str = choice("cyclic", "random")
    seed: int = count(0, least=0)


def coordinate_descent(point: Point, options: CoordinateOptions) -> Moves:
    random, n = np.random.default_rng(options.seed), len(point.x)
    hessian = coordinate_hessian(point)
    while True:
        order = np.arange(n) if options.order == "cyclic" else random.integers(n, size=n)
        move = search_or_stay(point, _sweep(point, hessian, order))
        point = move.point
        yield move
        if not point.problem.loss.constant_hessian:
            hessian = coordinate_hessian(point)


def _sweep(point: Point, hessian: Hessian, order: Indices) -> Vector:
    x, penalty = point.x.copy(), l1_of(point)
    state = order, x, point.gradient.copy(), penalty.up, penalty.down
    if isinstance(hessian, Saved):
        ordered.saved(hessian.matrix, *state)
    else:
        columns, ridge = hessian.root, np.asarray(hessian.ridge)
        ordered.by_columns(columns, ridge, hessian.diagonal, *state, np.zeros(columns.width))
        hessian.counts["hessian_products"] += 1  # a sweep reads the data as a product does
    return x


COORDINATE_DESCENT = as_method(coordinate_descent, CoordinateOptions, needs_coordinates, 100_000)
