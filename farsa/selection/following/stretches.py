"""A path a stretch at a time: the driver picks a set, a kernel proposes, the driver certifies."""

import math
import time
from collections.abc import Callable

import numpy as np

from farsa.arrays import Indices, Vector
from farsa.kernels import threads
from farsa.kernels.continuation import SOLUTIONS_READ, Continuation
from farsa.kernels.factor_steps import FactorSteps
from farsa.kernels.steps import DiagonalSteps, Steps
from farsa.result import HessianChoice
from farsa.selection.fits import VALUE, Certified, Circumstances
from farsa.selection.following.certificates import Accuracy, Proposals, certify
from farsa.selection.following.costs import CostModel, StepCosts
from farsa.selection.following.screening import Screening
from farsa.terms.layout import Layout
from farsa.terms.loss import Loss, LossPoint
from farsa.terms.packed_loss import PackedLoss
from farsa.terms.packed_penalty import PackedPenalty

MARGIN = 0.7  # of what the driver will accept, at which the kernel aims
NEAR = 0.9  # of its next weight: a zero whose gradient is this large is watched at every step
MOST_FACTOR_STEPS, MOST_DIAGONAL_STEPS = 100, 2000  # for one lambda
LEAST_WORK = 2e7  # nanoseconds for a stretch, beside which the driver's own are few
USUAL_LAMS = 12  # once a stretch has cost as much as this many should, the choices are made anew
MOST_ENTRIES = 1 << 21  # in a stretch's table of gradients, or of dual points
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
        self.screening, self.cost_model = Screening(penalty), CostModel(loss, packed.costs, penalty)
        face, objective = penalty.face(), packed.objective
        self.kernel = Continuation(penalty.face(), face, objective, poll)
        self.factor_steps = FactorSteps(face, objective, poll, self.cost_model.is_exact)
        self.diagonal_steps = DiagonalSteps(face, objective, poll)
        self.past = np.zeros((SOLUTIONS_READ, loss.n))  # the last solutions,
        self.gradient = self.pressures = self.past[0]  # and for the very last:
        self.value = self.rounding = 0.0
        self.duals = np.empty((0, packed.dual_length))  # kept, since new memory costs page faults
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
        costs, choice = self.cost_model.choose(support)
        most = min(most, max(MOST_ENTRIES // max(self.loss.n, self.duals.shape[1]), FEWEST_LAMS))
        lams, work = self.lams[first : first + most], _cost_of(choice) + costs.loss.whole
        variables, length = self.screening.choose(lams, support, self.pressures, work, costs.column)
        self.packed.reserve(variables, costs.evaluation(max(len(support), len(variables) // 4)))

        table, efforts, fell_short = self._propose(variables, first, length, costs, choice)
        self.cost_model.learn(efforts, choice.saved)
        if not (count := len(efforts) - fell_short):
            self.is_stuck = True
            if np.isfinite(table[-1]).all():  # it is still the best place to go on from
                self._remember(variables, table[-1])
            return None

        solutions, values = table[SOLUTIONS_READ:][:count], efforts[:count, VALUE].copy()
        proposals = Proposals(lams[:count], variables, solutions, values)
        duals, free = self.duals[:count], self.penalty.free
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
        report = efforts, findings, Circumstances(seconds, threads.current(), choice)
        return Certified(self.layout, variables, solutions[:converged], *report)

    def _remember(self, variables: Indices, solutions: Vector) -> None:
        self.past[:] = 0
        self.past[:, variables] = solutions

    def _propose(
        self, variables: Indices, first: int, length: int, costs: StepCosts, choice: HessianChoice
    ) -> tuple[Vector, Vector, bool]:
        """The past and new solutions, what each new one took, and whether the last fell short."""
        table = np.empty((SOLUTIONS_READ + length, len(variables)))
        table[:SOLUTIONS_READ] = self.past[:, variables]
        if len(self.duals) < length:
            self.duals = np.empty((length, self.duals.shape[1]))
        steps: Steps = self.factor_steps if choice.saved else self.diagonal_steps
        targets = {
            "tol": MARGIN * self.accuracy.tol,
            "floor": -math.inf if self.loss.floor is None else self.loss.floor,
            "rounding": 3 * MARGIN * self.rounding,
            "misfit": self.packed.misfit,
            "near": NEAR,
            "most_steps": MOST_FACTOR_STEPS if choice.saved else MOST_DIAGONAL_STEPS,
            "most_nonzeros": costs.most_factored if choice.saved else math.inf,
            "most_work": max(LEAST_WORK, 8 * costs.loss.read, USUAL_LAMS * _cost_of(choice)),
        }
        efforts, fell_short = self.kernel.propose(
            steps,
            variables,
            self.gradient[variables],
            self.value,
            self.lams[first : first + length],
            self.trends[first:],
            table,
            self.duals,
            costs.by_size(len(variables), choice.saved),
            targets,
        )
        return table[: SOLUTIONS_READ + len(efforts)], efforts, fell_short


def _cost_of(choice: HessianChoice) -> float:
    return choice.cost_saved if choice.saved else choice.cost_unsaved


def _trends(lams: Vector, is_linear: bool) -> Vector:
    """Each move in x over the one before, for x linear in lambda or else in its logarithm.

    Two zeros come first. Beyond a factor of 2 an extrapolation is not to be trusted.
    """
    falls, trends = np.diff(lams if is_linear else np.log(lams)), np.zeros(len(lams) + 2)
    np.divide(falls[1:], falls[:-1], out=trends[4:], where=falls[:-1] != 0)
    return np.minimum(trends, 2)
