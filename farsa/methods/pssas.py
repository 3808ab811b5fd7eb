"""PSSas, a projected scaled subgradient method (thesis, 5.2): an L-BFGS step on the nonzero
variables and as many of the worst zero ones as keep the sign of their descent direction, projected
onto the orthant.
"""

import numpy as np

from farsa.algorithm.tuned.lbfgs import Memory
from farsa.arrays import Vector
from farsa.methods.shared.frame import Moves, as_method, needs_l1
from farsa.methods.shared.quasi_newton import MemoryOptions, lbfgs_direction
from farsa.methods.shared.search import Face, search_projected
from farsa.problem.points import Point


def pssas(point: Point, options: MemoryOptions) -> Moves:
    memory = Memory.unscaled(options.memory, point.problem.scales)
    while True:
        face = Face(point)
        move = search_projected(point, face, _widest_direction(face, memory))
        memory.learn(move.point.x - point.x, move.point.gradient - point.gradient)
        point = move.point
        yield move


def _widest_direction(face: Face, memory: Memory) -> Vector:
    """Try every violator, and failing that find by bisection how many to admit."""
    violators = np.flatnonzero(face.subgradient * face.zeros)
    worst_first = violators[np.argsort(-abs(face.subgradient[violators]), kind="stable")]
    widest = lbfgs_direction(memory, face.subgradient, ~face.zeros)
    admitted, tried, too_many = 0, len(violators), len(violators) + 1
    while tried > admitted:
        added, mask = worst_first[:tried], ~face.zeros
        mask[added] = True
        direction = lbfgs_direction(memory, face.subgradient, mask)
        if (direction[added] * face.signs[added] > 0).all():
            admitted, widest = tried, direction
        else:
            too_many = tried
        tried = (admitted + too_many) // 2
    return widest


PSSAS = as_method(pssas, MemoryOptions, needs_l1, 100_000)
