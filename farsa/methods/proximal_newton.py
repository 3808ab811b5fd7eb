"""The proximal Newton method (thesis, 3.1.2): minimise the quadratic model plus the penalty by
cyclic coordinate descent, over the support and the violators, and search towards the result.
"""

import numpy as np

from farsa.algorithm.coordinate_descent import sweep
from farsa.algorithm.measures import measure_scaled
from farsa.arrays import scatter
from farsa.methods.shared.frame import Moves, as_method, l1_of
from farsa.methods.shared.newton import forcing_target
from farsa.methods.shared.search import Face, search_towards
from farsa.methods.shared.sweeps import SweepOptions, coordinate_hessian, needs_coordinates
from farsa.problem.points import Point


def proximal_newton(point: Point, options: SweepOptions) -> Moves:
    while True:
        chosen = np.flatnonzero(Face(point).mask)
        part = point.within(point.problem.restrict(chosen))
        target = forcing_target(point, measure_scaled(point).error)
        x, gradient = part.x.copy(), part.gradient.copy()
        sweep(coordinate_hessian(part), x, gradient, l1_of(part), options.max_sweeps, target)
        move = search_towards(point, scatter(x, chosen, len(point.x)))
        point = move.point
        yield move


PROXIMAL_NEWTON = as_method(proximal_newton, SweepOptions, needs_coordinates, 1000)
