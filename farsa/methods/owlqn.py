"""OWL-QN (thesis, 3.2.1): the L-BFGS direction for the least subgradient, kept to the signs of
steepest descent, and a search projected onto the orthant.
"""

from farsa.algorithm.tuned.lbfgs import Memory
from farsa.methods.shared.frame import Moves, as_method, needs_l1
from farsa.methods.shared.quasi_newton import MemoryOptions
from farsa.methods.shared.search import Face, search_projected
from farsa.problem.points import Point


def owlqn(point: Point, options: MemoryOptions) -> Moves:
    memory = Memory.unscaled(options.memory, point.problem.scales)
    while True:
        face = Face(point)
        direction = -memory.solve(face.subgradient)
        direction[direction * face.subgradient >= 0] = 0
        move = search_projected(point, face, direction)
        memory.learn(move.point.x - point.x, move.point.gradient - point.gradient)
        point = move.point
        yield move


OWLQN = as_method(owlqn, MemoryOptions, needs_l1, 100_000)
