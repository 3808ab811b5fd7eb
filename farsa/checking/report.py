"""What a check found, and how that is printed."""

from dataclasses import dataclass

import numpy as np

from farsa.arrays import Array
from farsa.checking.histories import Difference

TABLE_HEADER = "column       lambda  nonzeros  optimum's     excess   distance"


@dataclass(frozen=True)
class LambdaCheck:
    """Their fit at one lambda, against the optimum there."""

    column: int  # counting from 1
    lam: float
    ok: bool
    excess: float  # of their objective over the optimum, relatively
    distance: float  # the largest difference in a coefficient
    our_nonzeros: int
    their_nonzeros: int

    def __str__(self) -> str:
        return (
            f"{self.column:6} {self.lam:12.6g} {self.their_nonzeros:9} {self.our_nonzeros:10} "
            f"{self.excess:10.1e} {self.distance:10.1e}{'' if self.ok else '  differs'}"
        )


@dataclass(frozen=True)
class Check:
    """`only_ours` and `only_theirs` are the 0-based places where one solution alone is nonzero.

    What their output does not allow to compare is None. For fits at many lambdas, `lambdas` has
    an entry for each, and the other fields describe the fit that is farthest from its optimum.
    """

    ok: bool
    our_objective: float
    their_objective: float
    our_gap: float | None
    their_gap: float | None
    only_ours: list[int] | None
    only_theirs: list[int] | None
    first_difference: Difference | None
    stable_iterations: int | None  # a difference after these can come from rounding alone
    causes: list[str]
    problem: str | None = None  # as which the fits were taken
    lambdas: list[LambdaCheck] | None = None

    def __str__(self) -> str:
        def gap(value: float | None) -> str:
            return "" if value is None else f", gap {value:.2e}"

        lines = {
            "ours": f"objective {self.our_objective:#.10g}{gap(self.our_gap)}",
            "theirs": f"objective {self.their_objective:#.10g}{gap(self.their_gap)}",
            "support": self._support(),
            "iterations": self._iterations(),
            "verdict": "they agree" if self.ok else "they differ",
        }
        table, doubt = [], "is it the same data?"
        if self.lambdas is not None:
            table = [TABLE_HEADER, *map(str, self.lambdas), ""]
            worst = max(self.lambdas, key=lambda row: (not row.ok, row.excess))
            lines = {"problem": f"{self.problem}", "farthest": f"column {worst.column}"} | lines
            del lines["iterations"]
            if differing := sum(not row.ok for row in self.lambdas):
                lines["verdict"] += f" at {differing} of {len(self.lambdas)} lambdas"
            doubt = "are the data, the weights and the problem above the same?"
        causes = self.causes or [f"none of the usual ones; {doubt}"] * (not self.ok)
        rows = [*lines.items(), *(("cause", cause) for cause in causes)]
        return "\n".join(table + [f"{name:12}{text}" for name, text in rows])

    def _support(self) -> str:
        if self.only_ours is None or self.only_theirs is None:
            return "not compared: their output has no solution"
        parts = [
            f"only {side}: {', '.join(str(place + 1) for place in places[:20])}"
            + f" and {len(places) - 20} more" * (len(places) > 20)
            for side, places in (("ours", self.only_ours), ("theirs", self.only_theirs))
            if places
        ]
        return "; ".join(parts) + " (counting from 1)" if parts else "the same"

    def _iterations(self) -> str:
        found = self.first_difference
        if self.stable_iterations is None:
            return "not compared: their output has no history"
        if found is None:
            return "the same as the reference method's"
        excuse = "; by then rounding decides" * (found.iteration >= self.stable_iterations)
        return (
            f"the first that differs is iteration {found.iteration}: {found.field} is "
            f"{found.ours} in ours and {found.theirs} in theirs{excuse}"
        )


def only_in(one: Array, other: Array) -> list[int]:
    """The places where the first solution alone is nonzero; in a matrix, the rows."""
    is_alone = ((one != 0) & (other == 0)).reshape(len(one), -1)
    return np.flatnonzero(is_alone.any(axis=1)).tolist()
