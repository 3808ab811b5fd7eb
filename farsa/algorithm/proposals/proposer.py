"""The call of the kernel: its steps, its targets and its limits."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from farsa.algorithm.proposals.costs import CostModel, Plan
from farsa.arrays import Indices, Vector
from farsa.kernels.continuation import SOLUTIONS_READ, Continuation
from farsa.kernels.factor_steps import FactorSteps
from farsa.kernels.row_space_steps import RowSpaceSteps
from farsa.kernels.steps import DiagonalSteps, Steps
from farsa.kernels.sweep_steps import SweepSteps
from farsa.terms.loss import Loss, LossPoint
from farsa.terms.packed_loss import PackedLoss, RowTerms
from farsa.terms.packed_penalty import PackedPenalty
from farsa.terms.penalty import BoundPenalty

MARGIN = 0.7  # of what the driver will accept, at which the kernel aims
NEAR = 0.9  # of its next weight: a zero whose gradient is this large is watched at every step
LEAST_WORK = 2e7  # nanoseconds for a call, beside which the driver's own are few
USUAL_LAMS = 12  # once a call has cost as much as this many should, the choices are made anew
# Sweeps are serial. On more tiles of rows, threads make L-BFGS as quick, unless there are classes.
MOST_SWEPT_TILES = 2
MOST_FREE = 256  # unpenalised variables, whose H each dual point needs; responses share that H


class Start(NamedTuple):
    """The last solutions as rows, and the loss at the very last."""

    past: Vector
    gradient: Vector
    value: float
    rounding: float


class Goal(NamedTuple):
    lams: Vector
    trends: Vector  # for the extrapolation; they begin two lambdas early
    tol: float  # for the gap
    least_gain: float = 0.0  # a step that takes a smaller fraction off the objective is the last


def kernel_penalty(
    packed: PackedLoss, penalty: BoundPenalty, point: LossPoint, least_lam: float
) -> PackedPenalty | None:
    """The penalty's packed form, if the kernel can take it down to this multiple of it."""
    found = penalty.packed(point.scales())
    if found is None or len(found.free) > MOST_FREE * packed.responses:
        return None
    return None if point.objection(penalty.scaled(least_lam)) else found


def _suits_sweeps(terms: RowTerms) -> bool:
    return terms.columns.tiles <= MOST_SWEPT_TILES or terms.probabilities is not None


class Proposer:
    """Long work calls `poll`, which may raise."""

    def __init__(
        self, loss: Loss, packed: PackedLoss, penalty: PackedPenalty, poll: Callable[[], None]
    ) -> None:
        self.loss, self.packed = loss, packed
        face, objective, terms = penalty.face(), packed.objective, packed.row_terms()
        per_row = packed.variables_per_row(penalty)
        # Under a plain l1 penalty, the support never outgrows the rows.
        may_outgrow = terms and terms.probabilities is None and not penalty.is_piecewise_linear
        height = terms.columns.height if terms and may_outgrow else 0
        self.cost_model = CostModel(loss, packed.costs, penalty, per_row, height)
        self.kernel = Continuation(penalty.face(), face, objective, poll)
        self.parts, self.terms = (face, objective, poll), terms
        self.duals = np.empty((0, packed.dual_length))  # kept, since new memory costs page faults

    # Each kind of step sets memory aside, so it is made only when first chosen.

    @cached_property
    def factor_steps(self) -> Steps:
        face, _, poll = self.parts
        if self.cost_model.per_row > 1:
            return self.packed.steps_by_row(face, poll)
        return FactorSteps(*self.parts, self.cost_model.is_exact)

    @cached_property
    def row_space_steps(self) -> Steps:
        return RowSpaceSteps(*self.parts, self.terms or ())

    @cached_property
    def cheap_steps(self) -> Steps:
        may_sweep = not (self.packed.costs.is_dense or self.cost_model.penalty.has_groups)
        if self.terms and may_sweep and _suits_sweeps(self.terms):
            return SweepSteps(*self.parts, self.terms)
        return DiagonalSteps(*self.parts)

    def propose(
        self, plan: Plan, variables: Indices, start: Start, goal: Goal
    ) -> tuple[Vector, Vector, bool]:
        """The past and new solutions on the variables, what each new one took, and whether the last
        fell short. `duals` then begins with their dual points.
        """
        costs, has_factor, length = plan.costs, plan.choice.saved, len(goal.lams)
        table = np.empty((SOLUTIONS_READ + length, len(variables)))
        table[:SOLUTIONS_READ] = start.past[:, variables]
        support = int(np.count_nonzero(table[SOLUTIONS_READ - 1]))
        self.packed.reserve(variables, costs.evaluation(max(support, len(variables) // 4)))
        if len(self.duals) < length:
            self.duals = np.empty((length, self.duals.shape[1]))
        targets = {
            "tol": MARGIN * goal.tol,
            "least_gain": goal.least_gain,
            "floor": -math.inf if self.loss.floor is None else self.loss.floor,
            "rounding": 3 * MARGIN * start.rounding,
            "misfit": self.packed.misfit,
            "straight_part": self.packed.straight_part,
            "near": NEAR,
            "most_steps": plan.most_steps,
            "most_nonzeros": plan.most_nonzeros,
            "most_work": max(LEAST_WORK, 8 * costs.loss.read, USUAL_LAMS * plan.cost),
        }
        efforts, fell_short = self.kernel.propose(
            self._steps(plan),
            variables,
            start.gradient[variables],
            start.value,
            goal.lams,
            goal.trends,
            table,
            self.duals,
            costs.by_size(len(variables), has_factor),
            targets,
        )
        self.cost_model.learn(efforts, plan, fell_short)
        return table[: SOLUTIONS_READ + len(efforts)], efforts, fell_short

    def _steps(self, plan: Plan) -> Steps:
        if not plan.choice.saved:
            return self.cheap_steps
        return self.row_space_steps if plan.costs.height else self.factor_steps
