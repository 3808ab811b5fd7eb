"""The variables that the tuned method works on: the support and the worst violators."""

import numpy as np

from farsa.arrays import Indices
from farsa.problem import Point, Problem

NEAR = 0.8  # a zero whose gradient is this share of its penalty may soon want to move
GROWTH = 2.0
FEW = 32
FIRST = 6.0


class WorkingSet:
    def __init__(self, whole: Problem) -> None:
        self.whole = whole
        self.problem: Problem | None = whole if whole.loss.n <= FEW else None
        self.complete = True  # it held every violator when it was chosen
        self.room = 0

    def misses(self, point: Point, measure: np.ndarray) -> bool:
        """Whether the whole problem's `measure` shows a violator outside the set."""
        if self.problem is None:
            return True
        if self.problem is self.whole or point.problem is not self.whole:
            return False
        return np.count_nonzero(measure[self.problem.variables] != 0) < np.count_nonzero(
            measure != 0
        )

    def renew(self, point: Point) -> None:
        variables = self._choose(point)
        self.problem = None  # its copy of X goes before the next is made
        self.problem = self.whole.restrict(variables)

    def _choose(self, point: Point) -> Indices:
        whole = self.whole
        variables, scores = whole.penalty.candidates(point.x, point.gradient, whole.scales, NEAR)
        support = np.count_nonzero(scores == np.inf)
        room = int(max(FEW, min(FIRST * whole.loss.n**0.5, 2 * whole.loss.rank), GROWTH * support))
        self.complete = np.count_nonzero(scores > 0) <= room
        if len(variables) > room:
            variables = variables[np.sort(np.argpartition(-scores, room)[:room])]
        if len(variables) > 0.8 * whole.loss.n:
            return np.arange(whole.loss.n)
        return variables
