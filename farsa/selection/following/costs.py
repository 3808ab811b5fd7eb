"""Whether a stretch keeps a factor of H or only its diagonal. Costs are in nanoseconds."""

from typing import Any, NamedTuple

import numpy as np

from farsa.algorithm.tuned.curvature import MOST_SAVED
from farsa.arrays import Indices, Vector
from farsa.result import HessianChoice
from farsa.selection.fits import HESSIANS, STEPS
from farsa.terms.loss import Loss
from farsa.terms.packed_loss import PackedCosts
from farsa.terms.packed_penalty import PackedPenalty

TURNOVER = 0.04  # the share of the support that enters or leaves at each lambda
GROWTH = 1.2  # of the support during a stretch, and of the steps that the diagonal needs
FACTOR_STEPS, RENEWALS = 3.0, 0.15  # for a lambda, with a factor that grows old
LEAST_STEPS = 16.0  # with the diagonal, on a support far below the rank
RESTART = 200  # steps, after which a new diagonal is worth forgetting what they have learnt
SURPRISE, CHEAP_FACTOR = 3, 600  # a factor may outgrow its plan so many times, and by so many
RECENT = 8  # lambdas, whose effort foretells that of the next


class StepCosts(NamedTuple):
    """The methods take the size of the support, or an array of sizes."""

    loss: PackedCosts
    column: float  # a product with a typical column of the support
    most_factored: float  # variables, beyond which the choice of a factor would not stand

    def evaluation(self, size: Any) -> Any:
        """X x on the support, X'u on a third more, and a few dozen passes over those."""
        return 1500 + self.loss.rows + size * (2.3 * self.column + 25)

    def factor_step(self, size: Any) -> Any:
        return self.evaluation(size) + 0.3 * size * size

    def forming(self, size: Any) -> Any:
        pairs = self.loss.pair * self.column / 2
        return size * (self.loss.column_of_h + size * (pairs + 1 + 0.02 * size))

    def updating(self, size: float) -> float:
        """The factor, for the variables that come and go at one lambda."""
        return TURNOVER * size * size * (0.4 * self.column + 0.2 * size)

    def by_size(self, most: int, has_factor: bool) -> Vector:
        """For the kernel: the cost of a step, and the steps that a new guess at H costs."""
        sizes, table = np.arange(most + 1.0), np.empty((2, most + 1))
        table[0] = self.factor_step(sizes) if has_factor else self.evaluation(sizes)
        table[1] = self.forming(sizes) / table[0] if has_factor else RESTART
        return table


class CostModel:
    """It counts on the steps that each way took when last tried, and until then on usual ones."""

    def __init__(self, loss: Loss, costs: PackedCosts, penalty: PackedPenalty) -> None:
        self.loss, self.costs, self.penalty = loss, costs, penalty
        self.is_exact = loss.constant_hessian and penalty.is_piecewise_linear  # a factor stays so
        self.factor_steps, self.renewals = (1.0, 0.0) if self.is_exact else (FACTOR_STEPS, RENEWALS)
        self.diagonal_steps: float | None = None

    def choose(self, support: Indices) -> tuple[StepCosts, HessianChoice]:
        columns, wish = self.costs.columns, self.loss.save_hessian
        typical = columns[support] if len(support) > 8 else columns
        size = min(max(GROWTH * len(support), len(self.penalty.without_kink)) + 8, self.loss.n)
        most = min(SURPRISE * size + CHEAP_FACTOR, MOST_SAVED)
        costs = StepCosts(self.costs, float(typical.sum()) / len(typical), most)
        saved = (self.factor_steps + 1) * costs.factor_step(size) + costs.updating(size)
        saved += self.renewals * costs.forming(size)
        steps = self._usual_steps(size) if self.diagonal_steps is None else self.diagonal_steps
        unsaved = GROWTH * (steps + 2) * costs.evaluation(size)
        is_forced = isinstance(wish, bool)
        saves = size <= MOST_SAVED and (wish is True if is_forced else saved < unsaved)
        rule: Any = "forced" if is_forced else "cost model"
        return costs, HessianChoice(bool(saves), rule, float(saved), float(unsaved))

    def learn(self, efforts: Vector, had_factor: bool) -> None:
        recent = efforts[-RECENT:].sum(axis=0) / min(len(efforts), RECENT)
        if not had_factor:
            self.diagonal_steps = float(recent[STEPS])
        elif not self.is_exact:
            self.factor_steps, self.renewals = float(recent[STEPS]), float(recent[HESSIANS])

    def _usual_steps(self, size: float) -> float:
        """They rise as the support nears the rank, and dense columns are seldom near orthogonal.
        A group counts once, since its norm curves in all directions but one. What slows a factor
        down, such as a coarse grid, slows the diagonal too.
        """
        room = max(1 - size / self.penalty.unit_size / self.loss.rank, 0.2)
        hardness = max(self.factor_steps / FACTOR_STEPS, 1) * (2 if self.costs.is_dense else 1)
        return LEAST_STEPS * hardness / room**2
