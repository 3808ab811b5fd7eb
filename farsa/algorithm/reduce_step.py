"""Algorithm 5: reduce the objective over nonzero variables, by a Newton step in their orthant.

On a set I of them, F is smooth with gradient g = grad_I f + lambda sign(x_I), and the subproblem
is to minimise the model (4.14), m(d) = g'd + d'Hd / 2.
"""

from collections.abc import Callable
from typing import cast

from farsa.algorithm.line_search import Backtracking, search_phi
from farsa.arrays import Indices, Vector, scatter
from farsa.problem.iterates import Step
from farsa.problem.points import Point
from farsa.terms.penalty import OrthantPenalty

# From I, g and the orthant's signs on I: a direction, and the iterations spent on it.
Subproblem = Callable[[Indices, Vector, Vector], tuple[Vector, int]]


def reduce_step(
    point: Point, chosen: Indices, solve: Subproblem, search: Backtracking, boundary_below: float
) -> tuple[Point, Step]:
    orthant = cast(OrthantPenalty, point.problem.penalty).orthant(point.x, point.gradient)
    signs, gradient = orthant.signs, orthant.gradient
    reduced, iterations = solve(chosen, gradient[chosen], signs[chosen])
    direction, slope = scatter(reduced, chosen, len(point.x)), float(gradient[chosen] @ reduced)
    following, backtracks = search_phi(point, direction, signs, slope, search, boundary_below)
    return following, Step("phi", iterations, backtracks)
