"""ISTA (thesis, 3.1.1.1): x <- prox(x - gradient / L), with L found by backtracking."""

from farsa.methods.shared.frame import Moves, as_method, takes_all
from farsa.methods.shared.proximal import LipschitzOptions, largest_curvature, majorised_step
from farsa.problem.points import Point


def ista(point: Point, options: LipschitzOptions) -> Moves:
    lipschitz = options.lipschitz or largest_curvature(point)
    while True:
        move, lipschitz = majorised_step(point, lipschitz)
        point = move.point
        yield move


ISTA = as_method(ista, LipschitzOptions, takes_all, 100_000)
