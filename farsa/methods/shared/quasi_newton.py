"""What the L-BFGS methods share: their option, and the direction on some of the variables."""

from dataclasses import dataclass

from farsa.algorithm.tuned.lbfgs import Memory
from farsa.arrays import Array, Vector
from farsa.problem.options import count


@dataclass(frozen=True)
class MemoryOptions:
    memory: int = count(10)


def lbfgs_direction(memory: Memory, gradient: Vector, mask: Array) -> Vector:
    """The L-BFGS direction for the mask's variables alone, from their entries of each pair."""
    part = Memory(len(memory.pairs), memory.scales)
    part.gamma = memory.gamma  # for when no pair shows any curvature there
    for move, change in memory.pairs:
        part.learn(move * mask, change * mask)
    return -part.solve(gradient * mask)
