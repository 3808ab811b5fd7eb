"""Cox's loss: minus the log partial likelihood of right-censored times, over the number of rows."""

from typing import Any, Literal, NoReturn

from farsa.arrays import Array, Indices
from farsa.cluster.parts import Parts, is_dask
from farsa.losses.cox import recession
from farsa.losses.cox.block import CoxBlock
from farsa.losses.cox.packed import PackedCox
from farsa.losses.cox.survival import Survival
from farsa.matrices.design import Columns
from farsa.rows.loss import NO_MINIMUM, DataLoss
from farsa.terms.loss import LossPoint
from farsa.terms.penalty import BoundPenalty

TIES = ("efron", "breslow")
MONOTONE = (
    "there is no minimum: unpenalised variables rank the events above the rows at risk, so x grows "
    "for ever"
)


class Cox(DataLoss):
    """Minus the log partial likelihood over N, for hazards proportional to exp(X x + offset).

    Args:
        time: until each row's event or censoring.
        event: 1 for an event, and 0 for a censored time.
        ties: "efron" or "breslow", the rule for events at the same time.
        strata: a label for each row. Each stratum has a baseline hazard of its own.

    `DataLoss` describes the other arguments. There is no intercept, since the baseline hazard takes
    its place; so `standardize` scales the columns to a variance of 1.
    """

    name, link, parameter_names = "cox", "log", ("ties",)
    block_class = CoxBlock
    flattens = may_recede = ignores_shift = True

    def __init__(
        self,
        X: Any,
        time: Any,
        event: Any,
        ties: Literal["efron", "breslow"] = "efron",
        strata: Any = None,
        **options: Any,
    ) -> None:
        if not (isinstance(ties, str) and ties in TIES):
            raise ValueError(f"ties must be 'efron' or 'breslow', not {ties!r}")
        if isinstance(X, Parts) or is_dask(X):
            raise ValueError("Cox cannot run on Dask, since its risk sets join all the rows")
        if options.get("intercept"):
            self.null_intercept()
        self.ties = ties
        super().__init__(X, (time, event, strata), **options)

    @property
    def survival(self) -> Survival:
        return self._block.survival

    def null_intercept(self) -> NoReturn:
        raise ValueError("Cox has no intercept: the baseline hazard takes its place")

    def objection(self, point: LossPoint, penalty: BoundPenalty) -> str:
        found = super().objection(point, penalty)
        return MONOTONE if found == NO_MINIMUM else found

    def recedes(self, variables: Indices, signs: Array) -> bool:
        return recession.recedes(self._block, variables, signs)

    def packed(self) -> PackedCox | None:
        columns = None if len(self.faint) else self._block.matrix.packed()
        return None if columns is None else PackedCox(self, self._block, columns)

    @property
    def _block(self) -> CoxBlock:
        block: CoxBlock = self.blocks.total(lambda block: block)
        return block

    def _start(self, columns: Columns | None) -> None:
        super()._start(columns)
        self.floor, self.term_size = self._block.saturated()
        self.has_columns = False  # H is not X'DX, so they are no root of it
