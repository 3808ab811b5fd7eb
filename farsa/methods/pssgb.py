"""PSSgb, a projected scaled subgradient method (thesis, 5.2): an L-BFGS step on the nonzero
variables and a scaled pseudo-gradient step on the zero ones, projected onto the orthant.

The pseudo-gradient is the subgradient of least norm. Its scale is that of L-BFGS's first matrix.
"""

from farsa.algorithm.tuned.lbfgs import Memory
from farsa.methods.shared.frame import Moves, as_method, needs_l1
from farsa.methods.shared.quasi_newton import MemoryOptions, lbfgs_direction
from farsa.methods.shared.search import Face, search_projected
from farsa.problem.points import Point


def pssgb(point: Point, options: MemoryOptions) -> Moves:
    memory = Memory.unscaled(options.memory, point.problem.scales)
    while True:
        face = Face(point)
        on_nonzeros = lbfgs_direction(memory, face.subgradient, ~face.zeros)
        on_zeros = -face.subgradient * face.zeros / (memory.gamma * memory.scales)
        move = search_projected(point, face, on_nonzeros + on_zeros)
        memory.learn(move.point.x - point.x, move.point.gradient - point.gradient)
        point = move.point
        yield move


PSSGB = as_method(pssgb, MemoryOptions, needs_l1, 100_000)
