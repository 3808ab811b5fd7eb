"""The variables that the tuned method works on: the support and the worst violators."""

import numpy as np

from farsa.algorithm.save_hessian import factor_cost
from farsa.arrays import Indices
from farsa.iterates import Iterate
from farsa.problem import Point, Problem

NEAR = 0.8  # a zero whose gradient is this share of its penalty may soon want to move
GROWTH = 2.0
FIRST = 6.0
ALL = 4.0
LEAST = 200


class WorkingSet:
    def __init__(self, whole: Problem) -> None:
        self.whole = whole
        self.problem: Problem | None = None

    def misses(self, current: Iterate) -> bool:
        """Whether the measures show a violator outside the set."""
        if self.problem is None:
            return True
        if self.problem.whole is None or current.point.problem is not self.whole:
            return False
        violates = current.measure != 0
        return np.count_nonzero(violates[self.problem.variables]) < np.count_nonzero(violates)

    def renew(self, point: Point) -> None:
        variables = self._choose(point)
        self.problem = None  # its copy of X goes before the next is made
        self.problem = self.whole if variables is None else self.whole.restrict(variables)

    def _choose(self, point: Point) -> Indices | None:
        whole, loss = self.whole, self.whole.loss
        if loss.costs.gram + factor_cost(loss.n) <= ALL * loss.costs.product + 300_000:
            return None
        variables, scores = whole.penalty.candidates(point.x, point.gradient, whole.scales, NEAR)
        support = np.count_nonzero(scores == np.inf)
        room = int(max(32, min(FIRST * loss.n**0.5, max(2 * loss.rank, LEAST)), GROWTH * support))
        if len(variables) > room:
            variables = variables[np.sort(np.argpartition(-scores, room)[:room])]
        return None if len(variables) > 0.8 * loss.n and loss.costs.gram < np.inf else variables
