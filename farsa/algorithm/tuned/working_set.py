"""The variables that the tuned method works on: the support and the worst violators."""

import math

import numpy as np

from farsa.algorithm.save_hessian import factor_cost
from farsa.arrays import Indices
from farsa.problem.iterates import Iterate
from farsa.problem.points import Point, Problem

NEAR = 0.9  # a zero whose gradient is this fraction of its weight may soon want to move
LEAST_SIZE, SPARE = 32, 200  # variables that cost next to nothing; and those allowed beyond 2 ranks
GROWTH = 1.5  # of a set that had to leave violators out
CROWDED = 0.7  # a support that takes this fraction of the set is growing fast
SMALL_PART, NEARLY_ALL = 8, 0.8  # a set saves much at an eighth of the variables, and little here
SIZE_A_ROOT = 0.2  # times the root of a whole gradient's cost: a set whose H costs about as much
FEW_PRODUCTS, CHOOSING = 4, 300_000  # what a set costs: whole gradients, and nanoseconds besides
FEW_ON_A_CLUSTER = 512  # variables, whose whole H costs less than the rounds that renew a set
ALMOST_FREE = 1.2  # a whole gradient that costs only so many of the set's is taken at every step
# Otherwise when the set's measures have fallen by this factor; sooner if violators are waiting.
SOLVED_ENOUGH, SOLVED_WHILE_WAITING = 0.03, 0.5


class WorkingSet:
    def __init__(self, whole: Problem) -> None:
        self.whole = whole
        self.problem: Problem | None = None  # on the set
        self.size = 0  # that it was allowed
        self.has_waiting = False  # violators, which did not fit in
        self.whole_error = 0.0  # the norm of the whole problem's measures, when last computed

    def misses(self, current: Iterate) -> bool:
        """Whether the measures show a violator outside the set."""
        if self.problem is None:
            return True
        if self.problem is self.whole or current.point.problem is not self.whole:
            return False
        violates = current.measure != 0
        violates[self.problem.variables] = False
        return bool(violates.any())

    def is_due_for_check(self, current: Iterate) -> bool:
        """Whether to compute the gradient outside the set now."""
        if self.whole.loss.costs.product <= ALMOST_FREE * current.point.problem.loss.costs.product:
            return True
        factor = SOLVED_WHILE_WAITING if self.has_waiting else SOLVED_ENOUGH
        return current.error <= factor * self.whole_error

    def renew(self, point: Point) -> None:
        variables = self._choose(point)
        self.problem = None  # its copy of X goes before the next is made
        self.problem = self.whole if variables is None else self.whole.restrict(variables)

    def _choose(self, point: Point) -> Indices | None:
        """The new set, or None for all variables."""
        whole, n, costs = self.whole, self.whole.loss.n, self.whole.loss.costs
        is_small = costs.gram + factor_cost(n) <= FEW_PRODUCTS * costs.product + CHOOSING
        if is_small or (whole.loss.is_remote and n <= FEW_ON_A_CLUSTER):
            return None
        variables, scores = whole.penalty.candidates(point.x, point.gradient, whole.scales, NEAR)
        self.size = self._next_size(int(np.count_nonzero(scores == np.inf)))
        self.has_waiting = int(np.count_nonzero(scores > 0)) > self.size
        if len(variables) > self.size:
            best = np.sort(np.argpartition(-scores, self.size)[: self.size])
            variables = whole.penalty.closure(variables[best])
        return None if len(variables) > NEARLY_ALL * n and costs.gram < np.inf else variables

    def _next_size(self, support: int) -> int:
        """Room for the support to double, or twice that. It will not outgrow the rank."""
        loss = self.whole.loss
        affordable = min(SIZE_A_ROOT * math.sqrt(loss.costs.product), loss.n / SMALL_PART)
        wanted = min(max(affordable, self.has_waiting * GROWTH * self.size), 2 * loss.rank + SPARE)
        is_crowded = support > CROWDED * self.size > 0 and SMALL_PART * support < loss.rank
        return int(max(LEAST_SIZE, wanted, (4 if is_crowded else 2) * support))
