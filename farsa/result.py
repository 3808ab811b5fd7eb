"""What a solve returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from farsa.arrays import Indices, Vector

MOST_SHOWN = 15  # features, when a result is printed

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


@dataclass(frozen=True, slots=True, repr=False)
class Result:
    """The best point found. `gap` bounds objective minus optimum; it is None without a dual.

    `feature_names` names the rows of x, if X was a dataframe. `scales` has what each feature was
    divided by, if they were standardised: x times that is the standardised coefficient.
    """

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
    history: list[Record]
    feature_names: list[str] | None = field(default=None, kw_only=True)
    scales: Vector | None = field(default=None, kw_only=True)

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    def __repr__(self) -> str:
        gap = "" if self.gap is None else f", gap {self.gap:.2g}"
        lines = [
            f"Result: {self.status} after {spell_iterations(self.iterations)}",
            f"objective {self.objective:.8g}{gap}",
        ]
        if not self.converged:
            lines.insert(1, self.message)
        return "\n".join([*lines, *spell_coefficients(self)])

    if not TYPE_CHECKING:  # which would then let any name pass

        def __getattr__(self, name: str) -> None:
            """Pickles from before these attributes leave their slots empty."""
            if name not in ("feature_names", "scales"):
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")


def chosen_features(result: Result) -> Indices:
    """The rows of x that are not 0, those that weigh most in the penalty first."""
    sizes = abs(result.x).sum(axis=tuple(range(1, result.x.ndim)))
    chosen = np.flatnonzero(sizes)
    sizes = sizes[chosen] * (1 if result.scales is None else result.scales[chosen])
    return chosen[np.argsort(-sizes, kind="stable")]


def spell_iterations(count: int) -> str:
    return f"{count} iteration" + "s" * (count != 1)


def spell_feature(result: Result, place: int) -> str:
    """A name from a file must not be able to steer the terminal."""
    name = f"x[{place}]" if result.feature_names is None else result.feature_names[place]
    name = name if name.isprintable() else ascii(name)
    return name if len(name) <= 40 else f"{name[:37]}..."


def spell_coefficients(result: Result) -> list[str]:
    """A line for the count, and one for the intercept and each of the first chosen features."""
    chosen = chosen_features(result)
    rows = [("(intercept)", result.intercept)] if np.any(result.intercept) else []
    rows += [(spell_feature(result, k), result.x[k]) for k in chosen[:MOST_SHOWN]]
    width = max((len(name) for name, _ in rows), default=0)
    lines = [f"{len(chosen)} of {len(result.x)} features chosen"]
    for name, values in rows:
        shown = "".join(f" {value:12.6g}" for value in np.ravel(values)[:4])
        lines.append(f"  {name:{width}}{shown}" + " ..." * (np.size(values) > 4))
    return lines + [f"  and {len(chosen) - MOST_SHOWN} more"] * (len(chosen) > MOST_SHOWN)
