"""The variables that the tuned method works on: the support and the worst violators."""

import math

import numpy as np

from farsa.algorithm.save_hessian import factor_cost
from farsa.arrays import Indices
from farsa.problem.iterates import Iterate
from farsa.problem.points import Point, Problem

NEAR = 0.9  # a zero whose gradient is this share of its penalty may soon want to move
LEAST_ROOM = 32
FEW_ON_A_CLUSTER = 512  # variables, whose whole H costs less than the rounds that renew a set


class WorkingSet:
    def __init__(self, whole: Problem) -> None:
        self.whole = whole
        self.problem: Problem | None = None  # on the set
        self.room = 0
        self.complete = True  # it held every violator when it was chosen
        self.last_look = 0.0  # the norm of the whole problem's measures, when last computed

    def misses(self, current: Iterate) -> bool:
        """Whether the measures show a violator outside the set."""
        if self.problem is None:
            return True
        if self.problem is self.whole or current.point.problem is not self.whole:
            return False
        violates = current.measure != 0
        violates[self.problem.variables] = False
        return bool(violates.any())

    def is_spent(self, current: Iterate) -> bool:
        """Whether the gradient outside the set is now worth its price."""
        if self.whole.loss.costs.product <= 1.2 * current.point.problem.loss.costs.product:
            return True
        return current.error <= (0.03 if self.complete else 0.5) * self.last_look

    def renew(self, point: Point) -> None:
        variables = self._choose(point)
        self.problem = None  # its copy of X goes before the next is made
        self.problem = self.whole if variables is None else self.whole.restrict(variables)

    def _choose(self, point: Point) -> Indices | None:
        """The new set, or None for all variables."""
        whole, loss = self.whole, self.whole.loss
        if loss.costs.gram + factor_cost(loss.n) <= 4 * loss.costs.product + 300_000:
            return None
        if loss.is_remote and loss.n <= FEW_ON_A_CLUSTER:
            return None
        variables, scores = whole.penalty.candidates(point.x, point.gradient, whole.scales, NEAR)
        self.room = self._room(int(np.count_nonzero(scores == np.inf)))
        self.complete = int(np.count_nonzero(scores > 0)) <= self.room
        if len(variables) > self.room:
            best = np.sort(np.argpartition(-scores, self.room)[: self.room])
            variables = whole.penalty.closure(variables[best])
        return None if len(variables) > 0.8 * loss.n and loss.costs.gram < np.inf else variables

    def _room(self, support: int) -> int:
        loss = self.whole.loss
        # A set whose H costs about a whole gradient, and half as large again while violators wait.
        affordable = min(0.2 * math.sqrt(loss.costs.product), loss.n / 8)
        waiting = 0 if self.complete else 1.5 * self.room
        # A solution has no more nonzeros than there are rows.
        extra = min(max(affordable, waiting), 2 * loss.rank + 200)
        filled_up = support > 0.7 * self.room > 0 and 8 * support < loss.rank
        return int(max(LEAST_ROOM, extra, (4 if filled_up else 2) * support))
