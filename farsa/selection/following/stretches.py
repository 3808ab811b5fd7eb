"""A path a stretch at a time: the driver picks a set, a kernel proposes, the driver certifies."""

import time
from collections.abc import Callable

import numpy as np

from farsa.algorithm.proposals.effort import VALUE
from farsa.algorithm.proposals.proposer import Goal, Proposer, Start
from farsa.arrays import Indices, Vector
from farsa.kernels import threads
from farsa.kernels.continuation import SOLUTIONS_READ
from farsa.selection.fits import Certified, Circumstances
from farsa.selection.following.certificates import Accuracy, Proposals, certify
from farsa.selection.following.screening import Screening
from farsa.terms.layout import Layout
from farsa.terms.loss import Loss, LossPoint
from farsa.terms.packed_loss import PackedLoss
from farsa.terms.packed_penalty import PackedPenalty

MOST_ENTRIES = 1 << 21  # in a stretch's table of gradients, or of dual points
CHEAP_LOOKS = 10  # at the set's zeros in one lambda, where it takes hundreds of cheap steps
FEWEST_LAMS = 8  # that a stretch may hold, however large the problem is


class Stretches:
    """It stands at the last solution. `is_stuck` says that the next lambda needs other means."""

    def __init__(
        self,
        loss: Loss,
        layout: Layout,
        packed: PackedLoss,
        penalty: PackedPenalty,
        lams: Vector,
        accuracy: Accuracy,
        poll: Callable[[], None],
    ) -> None:
        self.loss, self.packed, self.penalty, self.accuracy = loss, packed, penalty, accuracy
        self.layout = layout
        self.lams, self.trends = lams, _trends(lams, loss.constant_hessian)
        self.screening, self.proposer = Screening(penalty), Proposer(loss, packed, penalty, poll)
        self.past = np.zeros((SOLUTIONS_READ, loss.n))  # the last solutions,
        self.gradient = self.pressures = self.past[0]  # and for the very last:
        self.value = self.rounding = 0.0
        self.is_stuck = False

    @property
    def x(self) -> Vector:
        return self.past[-1].copy()

    def start_at(self, point: LossPoint, lam: float) -> None:
        self.past[:] = point.x
        self.gradient, self.value, self.rounding = point.gradient, point.value, point.rounding
        nothing = np.empty(0, np.intp)
        self.pressures = self.penalty.pressures(point.gradient[None], np.array([lam]), nothing)[1]
        self.is_stuck = False

    def advance(self, first: int, most: int) -> Certified | None:
        """Fits for up to `most` lambdas from the index `first` on, or none if the first fails."""
        started, support = time.perf_counter(), np.flatnonzero(self.past[-1])
        plan = self.proposer.cost_model.plan(support)
        widest = max(self.loss.n, self.packed.dual_length)
        lams = self.lams[first:][: min(most, max(MOST_ENTRIES // widest, FEWEST_LAMS))]
        looks = 1 if plan.choice.saved else CHEAP_LOOKS
        work, column = plan.cost / looks + plan.costs.loss.whole, plan.costs.column
        variables, length = self.screening.choose(lams, support, self.pressures, work, column)

        start = Start(self.past, self.gradient, self.value, self.rounding)
        goal = Goal(lams[:length], self.trends[first:], self.accuracy.tol)
        table, efforts, fell_short = self.proposer.propose(plan, variables, start, goal)
        if not (count := len(efforts) - fell_short):
            self.is_stuck = not plan.may_cross_over
            if np.isfinite(table[-1]).all():  # it is still the best place to go on from
                self._remember(variables, table[-1])
            return None

        solutions, values = table[SOLUTIONS_READ:][:count], efforts[:count, VALUE].copy()
        proposals = Proposals(lams[:count], variables, solutions, values)
        duals, free = self.proposer.duals[:count], self.penalty.free
        examined = self.packed.examine(variables, solutions, values, duals, free)
        converged, missed, findings, self.pressures = certify(
            proposals, examined, self.loss, self.penalty, self.accuracy
        )
        self.screening.learn(converged, missed)
        self.is_stuck = converged < count and not missed

        last = max(converged - 1, 0)  # without a new solution, go on from the first proposal
        self._remember(variables, table[converged:][:SOLUTIONS_READ] if converged else solutions[0])
        self.gradient, self.value = examined.gradients[last].copy(), float(values[last])
        self.rounding = float(examined.roundings[last])
        if not converged:
            return None
        seconds = (time.perf_counter() - started) / converged
        report = efforts, findings, Circumstances(seconds, threads.current(), plan.choice)
        return Certified(self.layout, variables, solutions[:converged], *report)

    def _remember(self, variables: Indices, solutions: Vector) -> None:
        self.past[:] = 0
        self.past[:, variables] = solutions


def _trends(lams: Vector, is_linear: bool) -> Vector:
    """Each move in x over the one before, for x linear in lambda or else in its logarithm.

    Two zeros come first. Beyond a factor of 2 an extrapolation is not to be trusted.
    """
    falls, trends = np.diff(lams if is_linear else np.log(lams)), np.zeros(len(lams) + 2)
    np.divide(falls[1:], falls[:-1], out=trends[4:], where=falls[:-1] != 0)
    return np.minimum(trends, 2)
