"""Algorithm 7, which serves both the reference and the tuned method."""

from collections.abc import Iterator
from typing import Protocol

from farsa.problem.iterates import Iterate


class Rules(Protocol):
    """The choices that Algorithm 7 leaves open. Each step returns the next iterate, measured."""

    gamma: float

    def free_step(self, current: Iterate) -> Iterate: ...

    def reduce_step(self, current: Iterate) -> Iterate: ...


def iterate(current: Iterate, rules: Rules) -> Iterator[Iterate]:
    """Free variables or reduce over the support, whichever promises more."""
    while True:
        yield current
        if current.beta <= rules.gamma * current.phi:
            current = rules.reduce_step(current)
        else:
            current = rules.free_step(current)
