"""Right-censored times, in the order in which every risk set is a run of rows."""

from typing import Any, NamedTuple, Self

import numpy as np

from farsa.arrays import Array, Indices, Vector, as_array, as_vector, flatten, place, require_finite
from farsa.kernels import scoring
from farsa.rows.checks import require_nonnegative


class Survival(NamedTuple):
    """Rows by stratum and then from the latest time to the earliest, the censored before the events
    at their time. So an event's risk set runs from the start of its stratum to its last tie.
    """

    rows: Indices  # their numbers in X
    strata: Indices
    times: Vector
    is_event: Array

    @classmethod
    def sorted(cls, times: Vector, is_event: Array, strata: Indices) -> Self:
        rows = np.lexsort((is_event, -times, strata))
        return cls(rows, strata[rows], times[rows], is_event[rows])

    @classmethod
    def read(cls, time: Any, event: Any, strata: Any, height: int, owner: str) -> Self:
        """From a user's arguments. `owner` says where `height` comes from."""
        times = as_vector(time, "time", height, owner)
        require_nonnegative(times, "time")
        events = as_vector(event, "event", height, owner)
        if (wrong := (events != 0) & (events != 1)).any():
            raise ValueError(
                f"event must be 1 for an event and 0 for a censored time, but has "
                f"{events[wrong][0]:g} at {place(wrong)}"
            )
        return cls.sorted(times, events == 1, _read_strata(strata, height, owner))

    def where(self, is_kept: Array) -> Self:
        """Only the rows of a mask, which is in this order."""
        rows, strata, times, is_event = self
        return type(self)(rows[is_kept], strata[is_kept], times[is_kept], is_event[is_kept])

    def on(self, rows: Indices) -> Self:
        """Only these rows of X, numbered by their places in the list."""
        numbers = np.full(len(self.rows), -1)
        numbers[rows] = np.arange(len(rows))
        numbers = numbers[self.rows]
        return self._replace(rows=numbers).where(numbers >= 0)

    def next_events(self) -> Indices:
        """For each row the place of the first event from there on in its stratum, or -1."""
        size = len(self.rows)
        places = np.minimum.accumulate(np.where(self.is_event, np.arange(size), size)[::-1])[::-1]
        return np.where(np.append(self.strata, -1)[places] == self.strata, places, -1)

    def starts_stratum(self) -> Array:
        return np.diff(self.strata, prepend=-1) != 0

    def ties(self) -> tuple[Indices, Indices]:
        """Each row's first and last place among the rows of its stratum, time and status."""
        starts = self.starts_stratum()
        starts[1:] |= (np.diff(self.times) != 0) | np.diff(self.is_event)
        firsts, run = np.flatnonzero(starts), starts.cumsum() - 1
        return firsts[run], np.append(firsts[1:], len(starts))[run] - 1

    def concordances(self, risks: Vector, weights: Vector) -> Vector:
        """Harrell's index for each row of `risks`, or NaN if no pair can be compared.

        A pair is an event and a row of its stratum that outlives it, and counts with the product of
        their weights. It is concordant if the event has the higher risk, and half so at equal
        risks.
        """
        weights, last_tied = weights[self.rows] / (weights.max() or 1), self.ties()[1]
        counts = np.zeros((len(risks), 2))
        for count, risk in zip(counts, risks, strict=True):
            ranks = np.unique(risk[self.rows], return_inverse=True)[1]
            count[:] = scoring.count_pairs(ranks, weights, last_tied, self.is_event, self.strata)
        return counts[:, 0] / np.where(counts[:, 1] > 0, counts[:, 1], np.nan)


def areas_under_curve(scores: Vector, is_positive: Array, weights: Vector) -> Vector:
    """For each row of `scores`. It is the concordance if only the positives are events."""
    zeros = np.zeros(len(weights))
    return Survival.sorted(zeros, is_positive, zeros.astype(np.intp)).concordances(scores, weights)


def _read_strata(strata: Any, height: int, owner: str) -> Indices:
    if strata is None:
        return np.zeros(height, np.intp)
    labels = flatten(as_array(strata, "strata"), "strata", height, owner)
    if labels.dtype.kind == "f":
        require_finite(labels, "strata")
    try:
        if labels.dtype.kind == "O" and (missing := labels != labels).any():
            raise ValueError(f"strata has NaN at {place(missing)}")
        return np.unique(labels, return_inverse=True)[1]
    except TypeError:
        raise ValueError("strata must hold labels of one type: numbers or strings") from None
