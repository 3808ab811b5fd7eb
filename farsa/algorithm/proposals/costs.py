"""Whether the kernel keeps a factor of H, or takes cheap steps. Costs are in nanoseconds.

Cheap steps are coordinate sweeps where the loss and the penalty allow those, and else L-BFGS steps
from H's diagonal.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from farsa.algorithm.proposals.effort import HESSIANS, STEPS
from farsa.algorithm.tuned.curvature import MOST_SAVED
from farsa.arrays import Indices, Vector
from farsa.result import HessianChoice
from farsa.terms.loss import Loss
from farsa.terms.packed_loss import PackedCosts
from farsa.terms.packed_penalty import PackedPenalty

TURNOVER = 0.04  # the fraction of the support that enters or leaves at each lambda of a fine grid
GROWTH = 1.2  # of the support during a stretch, and of the cheap steps that a lambda needs
FACTOR_STEPS, RENEWALS = 3.0, 0.15  # for a lambda, with a factor that grows old
# Times its estimate, what a factor was measured to cost: below the rank, and where sweeps have left
# a support of dependent variables, which it must drop one by one.
UPDATED, DEPENDENT = 0.6, 4.0
LEAST_STEPS = 16.0  # cheap ones for a lambda, on a support far below the rank
MOST_HARDNESS = 3  # a guess any higher would keep cheap steps from ever being tried
LEAST_FOR_ROWS = 150  # variables: a smaller factor is quicker to update than to form anew
RIDGE_FOR_ROWS = 6  # times the rows: without groups, an updated factor ages far more slowly
RESTART = 200  # steps, after which a new diagonal gains more than forgetting them loses
SURPRISE, CHEAP_FACTOR = 3, 600  # a factor may outgrow its plan so many times, and by so many
RECENT = 8  # lambdas, whose effort foretells that of the next
MOST_FACTOR_STEPS, MOST_CHEAP_STEPS = 100, 2000  # for one lambda, before the kernel gives up


class StepCosts(NamedTuple):
    """The methods take the size of the support, or an array of sizes."""

    loss: PackedCosts
    column: float  # a product with a typical column of the support
    per_row: int  # variables that have one row of the factor; several in the multi-task lasso
    height: int  # of the factor if it is in the rows' space, and else 0

    def evaluation(self, size: Any) -> Any:
        """X x on the support, X'u on a third more, and a few dozen passes over those."""
        return 1500 + self.loss.rows + size * (2.3 * self.column + 25)

    def factor_step(self, size: Any) -> Any:
        if self.height:
            return self.evaluation(size) + self.height * (0.6 * size + 0.3 * self.height)
        return self.evaluation(size) + 0.3 * size * size / self.per_row

    def forming(self, size: Any) -> Any:
        if self.height:
            return self.height * (3 * size + self.height * (0.02 * size + 0.015 * self.height))
        if self.per_row > 1:  # an inverse and a factor
            return (size / self.per_row) ** 2 * (10 + 0.08 * size / self.per_row)
        pairs = self.loss.pair * self.column / 2
        return size * (self.loss.column_of_h + size * (pairs + 1 + 0.02 * size))

    def updating(self, size: Any) -> Any:
        """The factor, for the variables that come and go at one lambda."""
        if self.per_row > 1 or self.height:  # those are formed anew
            return self.forming(size)
        return TURNOVER * size * size * (0.4 * self.column + 0.2 * size)

    def by_size(self, most: int, has_factor: bool) -> Vector:
        """For the kernel: the cost of a step, and the steps that a new guess at H costs."""
        sizes, table = np.arange(most + 1.0), np.empty((2, most + 1))
        table[0] = self.factor_step(sizes) if has_factor else self.evaluation(sizes)
        table[1] = self.forming(sizes) / table[0] if has_factor else RESTART
        if has_factor:  # a step's part of the updating, so that a growing factor is noticed
            table[0] += self.updating(sizes) / FACTOR_STEPS
        return table


class Plan(NamedTuple):
    """For the next lambdas. Beyond either limit the kernel returns, and the choice is made anew."""

    costs: StepCosts
    choice: HessianChoice
    most_steps: float  # for one lambda
    most_nonzeros: float

    @property
    def cost(self) -> float:
        """Of one lambda."""
        return self.choice.cost_saved if self.choice.saved else self.choice.cost_unsaved

    @property
    def may_cross_over(self) -> bool:
        """To a factor, if the cheap steps fall short."""
        return not self.choice.saved and self.most_steps < MOST_CHEAP_STEPS


class CostModel:
    """It counts on the steps that each way took when last tried, and until then on usual ones."""

    def __init__(
        self, loss: Loss, costs: PackedCosts, penalty: PackedPenalty, per_row: int, height: int
    ) -> None:
        self.loss, self.costs, self.penalty, self.per_row = loss, costs, penalty, per_row
        self.height = height  # the rows, if a factor may be in their space
        self.is_exact = loss.constant_hessian and penalty.is_piecewise_linear  # a factor stays so
        self.factor_steps, self.renewals = (1.0, 0.0) if self.is_exact else (FACTOR_STEPS, RENEWALS)
        self.cheap_steps: float | None = None
        self.crosses_over = False  # they have just cost as much as a factor would

    def plan(self, support: Indices) -> Plan:
        """For lambdas close together, which hand their factor on."""
        size = self.expected_size(GROWTH * len(support))
        costs = self.step_costs(support, size)
        saved = (self.factor_steps + 1) * costs.factor_step(size) + costs.updating(size)
        saved += 0.0 if costs.height else self.renewals * costs.forming(size)
        if len(support) > self.loss.rank and self.penalty.is_piecewise_linear:
            saved *= DEPENDENT
        elif size <= self.loss.rank and not costs.height:
            saved *= UPDATED
        unsaved = GROWTH * (self.expected_steps(size) + 2) * costs.evaluation(size)
        return self.decide(costs, size, saved, unsaved, saved + costs.forming(size))

    def expected_size(self, support: float) -> float:
        return min(max(support, len(self.penalty.without_kink)) + 8, self.loss.n)

    def step_costs(self, support: Indices, size: float) -> StepCosts:
        typical = self.costs.columns[support] if len(support) > 8 else self.costs.columns
        least = self.height * (1 if self.penalty.has_groups else RIDGE_FOR_ROWS)
        height = self.height if size > max(least, LEAST_FOR_ROWS) else 0
        return StepCosts(self.costs, float(typical.sum()) / len(typical), self.per_row, height)

    def decide(
        self, costs: StepCosts, size: float, saved: float, unsaved: float, patience: float
    ) -> Plan:
        """Cheap steps cross over to a factor once they have cost `patience` at one lambda."""
        wish = self.loss.save_hessian
        is_forced = isinstance(wish, bool)
        # In the rows' space, Z may take as much memory as the largest factor.
        most = MOST_SAVED**2 / costs.height if costs.height else MOST_SAVED * self.per_row
        may_save = size <= most and wish is not False
        saves = may_save and (is_forced or self.crosses_over or saved < unsaved)
        rule: Any = "forced" if is_forced else "cost model"
        choice = HessianChoice(bool(saves), rule, float(saved), float(unsaved))
        if saves:
            most_nonzeros = min(SURPRISE * size + CHEAP_FACTOR * self.per_row, most)
            return Plan(costs, choice, MOST_FACTOR_STEPS, most_nonzeros)
        most_steps = patience / costs.evaluation(size) if may_save else math.inf
        return Plan(costs, choice, min(most_steps, MOST_CHEAP_STEPS), math.inf)

    def learn(self, efforts: Vector, plan: Plan, fell_short: bool) -> None:
        had_factor = plan.choice.saved
        self.crosses_over = fell_short and plan.may_cross_over
        if fell_short and not (had_factor or self.crosses_over):
            return  # a factor costs more than the most cheap steps, so one hard lambda is no guide
        recent = efforts[-1 if fell_short else -RECENT :].mean(axis=0)
        if not had_factor:
            self.cheap_steps = float(recent[STEPS])
        elif not self.is_exact:
            self.factor_steps, self.renewals = float(recent[STEPS]), float(recent[HESSIANS])

    def expected_steps(self, size: float) -> float:
        """The cheap ones. They rise as the support nears the rank, and dense columns are seldom
        near orthogonal. A group counts once, since its norm curves in all directions but one. What
        slows a factor down, such as a coarse grid, slows cheap steps too.
        """
        if self.cheap_steps is not None:
            return self.cheap_steps
        room = max(1 - size / self.penalty.unit_size / self.loss.rank, 0.2)
        hardness = min(max(self.factor_steps / FACTOR_STEPS, 1), MOST_HARDNESS)
        return LEAST_STEPS * hardness * (2 / room**2 if self.costs.is_dense else 1 / room)
