"""The risk sets under some weights, as `PartialLikelihood` reads them, and the dual bound on them.

A term c log(S) is at least c (q'z - the entropy terms of q) for any probabilities q on its risk
set, and falls short of its value by c KL(q, p), where p are the hazards over S. So slopes u that
come from such q give f(z') >= f(z) - shortfall + u'(z' - z) for all z', with the shortfall summing
c KL(q, p). Three choices are mixed: p itself, whose slopes are the gradient; p as a step in z
changes it to first order; and all probability on the tied events, whose slopes are 0.
"""

from typing import Any, NamedTuple

import numpy as np

from farsa.arrays import Vector
from farsa.losses.cox.survival import Survival


class RiskSets:
    """Of the rows that have weight and are at risk at some event. The value is over the whole
    weight.

    Tied events are treated as R's survival package does: under Efron's rule each of their terms has
    their mean weight.
    """

    def __init__(
        self, survival: Survival, weights: Vector, offset: Vector | None, ties: str
    ) -> None:
        survival = survival.where(weights[survival.rows] > 0)
        self.survival = survival = survival.where(survival.next_events() >= 0)
        if not len(survival.rows):
            raise ValueError("there is no event: event is 0 in every row that counts")
        self.rows, self.weight = survival.rows, float(weights.sum())
        weights, starts = weights[self.rows], survival.starts_stratum()
        logs = np.log(weights)
        self.shift = logs if offset is None else logs + offset[self.rows]
        self.observed = weights * survival.is_event / self.weight
        self.same_stratum = 1.0 - starts

        self.place = place = np.flatnonzero(survival.is_event)
        first, self.last = (each[place] for each in survival.ties())
        self.before, count = np.maximum(first - 1, 0), self.last - first + 1
        tied_weight = np.bincount(first, weights[place])[first]
        self.portion, self.multiplicity = weights[place] / tied_weight, tied_weight / count
        self.multiplicity /= self.weight
        gone = (place - first) / count if ties == "efron" else np.zeros(len(place))
        self.tied_part, self.rest_part = 1 - gone, gone * ~starts[first]

        self.event_weight = float(self.observed.sum())
        self.constant = float(np.sum(self.observed * logs))
        # The least value, where each event's hazard dwarfs those of all rows that outlive it.
        self.floor = float(np.sum(self.multiplicity * np.log(tied_weight * self.tied_part)))
        # Rounding errors grow along the running sums, and each term is a difference of logarithms.
        self.term_size = self.event_weight * float(16 + np.sqrt(len(weights)) + abs(logs).max())


class Distance(NamedTuple):
    """Sums of c times the chi-square distance from p, which bounds KL: numbers, or arrays."""

    step: Any  # to the p after the step; infinite if that may have a negative entry
    events: Any  # to the events themselves: Pearson's statistic

    def shortfall(self, scale: Any, height: Any) -> Any:
        """For the mixture with `scale` of the first. `height` is the loss above its floor, which is
        the events' own KL.
        """
        rest = 1 - scale
        with np.errstate(invalid="ignore"):  # 0 times infinity is NaN, which `fmin` passes over
            by_triangle = (scale * np.sqrt(self.step) + rest * np.sqrt(self.events)) ** 2
            by_convexity = np.where(scale > 0, scale * self.step, 0) + rest * height
        return np.fmin(by_triangle, by_convexity)
