"""What a solve returns."""

from dataclasses import dataclass, field
from typing import Any, Literal

from farsa.arrays import Vector

Status = Literal[
    "converged", "max_iter", "max_time", "callback", "stalled", "line_search_failed", "unbounded"
]


class ConvergenceWarning(UserWarning):
    """A solve ended before it converged; its result says why."""


@dataclass(frozen=True, slots=True)
class Record:
    """An iterate, and the step taken from it."""

    objective: float
    beta: float
    phi: float
    nonzeros: int
    step: Literal["beta", "phi"] | None = None
    cg_iterations: int = 0
    backtracks: int = 0


@dataclass(frozen=True, slots=True)
class Progress:
    """What a callback sees of each iterate."""

    iteration: int
    x: Vector
    objective: float
    beta: float
    phi: float
    nonzeros: int
    seconds: float


@dataclass(frozen=True, slots=True)
class HessianChoice:
    """Whether H was saved, by which rule, and what the rule expected each way to cost."""

    saved: bool
    rule: Literal["thesis", "cost model", "forced"]
    cost_saved: float
    cost_unsaved: float


@dataclass(frozen=True, slots=True)
class Result:
    """The best point found. `gap` bounds objective minus optimum; it is None without a dual."""

    x: Vector
    intercept: Any  # a number, or for `Multinomial` one a class
    objective: float
    gap: float | None
    status: Status
    message: str
    iterations: int
    seconds: float
    threads: int
    counts: dict[str, int]
    hessian: HessianChoice | None
    history: list[Record] = field(repr=False)

    @property
    def converged(self) -> bool:
        return self.status == "converged"
