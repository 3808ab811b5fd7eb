"""Comparing two runs of the reference method, iteration by iteration."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import farsa
from farsa.result import Record
from farsa.terms.loss import Loss

NUDGE, NUDGED_PAIRS = 1e-7, 2  # the nudge is this fraction of the precision of the measures
MARGIN = 2  # iterations: another program's rounding can show a little sooner than a nudge does
NOISE = 1e-12  # of a measure, relative to the first


@dataclass(frozen=True)
class Difference:
    iteration: int
    field: str
    ours: Any
    theirs: Any


def first_difference(
    ours: list[Record], theirs: list[Record], precision: tuple[float, float]
) -> Difference | None:
    floor = NOISE * max(ours[0].beta, ours[0].phi)
    slack = {"objective": (precision[0], 0.0), "beta": (precision[1], floor)}
    slack["phi"] = slack["beta"]
    for iteration, pair in enumerate(zip(ours, theirs, strict=False)):
        for name in (*slack, "nonzeros", "step", "cg_iterations", "backtracks"):
            one, other = (getattr(record, name) for record in pair)
            if name in slack:
                differs = abs(one - other) > slack[name][0] * abs(one) + slack[name][1]
            else:
                differs = one != other
            if differs:
                return Difference(iteration, name, one, other)
    return None


def stable_iterations(
    loss: Loss,
    lam: Any,
    ours: farsa.Result,
    settings: dict[str, Any],
    precision: tuple[float, float],
) -> int:
    """How many of our iterations survive a nudge to each lambda. Later ones depend on rounding or
    on how ties are broken, so two correct programs may differ in them.
    """
    random, stable = np.random.default_rng(0), len(ours.history)
    stricter = precision[0] / 10, precision[1] / 10
    nudges = NUDGE * precision[1] * random.uniform(-1, 1, (NUDGED_PAIRS, len(ours.x)))
    for nudge in (*nudges, *-nudges):  # opposite nudges break each tie both ways
        settings = {**settings, "max_iter": stable}
        other = farsa.solve(loss, lam * (1 + nudge), **settings)
        if difference := first_difference(ours.history, other.history, stricter):
            stable = min(stable, difference.iteration)
    return stable if stable == len(ours.history) else max(stable - MARGIN, min(stable, 1))
