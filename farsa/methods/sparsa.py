"""SpaRSA, as the ISTA-BB-LS of Byrd, Nocedal and Solntsev (section 4.1)."""

from farsa.methods.shared.frame import Moves, as_method, takes_all
from farsa.methods.shared.proximal import LipschitzOptions, SpectralSteps, largest_curvature
from farsa.problem.points import Point


def sparsa(point: Point, options: LipschitzOptions) -> Moves:
    steps, previous = SpectralSteps(point, options.lipschitz or largest_curvature(point)), point
    while True:
        move = steps.step(previous, point)
        previous, point = point, move.point
        yield move


SPARSA = as_method(sparsa, LipschitzOptions, takes_all, 100_000)
