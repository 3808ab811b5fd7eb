"""What can be learnt of convex terms from their values and slopes alone, row by row.

The dual needs the least of term(z) - t z. Two points whose slopes enclose t have tangents that
cross below that function, so the crossing is a true bound, and a tight one if they are near.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from farsa.arrays import Array, Vector

Function = Callable[[Vector, Vector], tuple[Vector, Vector, Vector]]

SAME_SLOPE = 2e-15  # relatively: what is left is the rounding in a dual point
OVERSHOOT = 1.25  # of Newton's step, which then nearly always passes the slope that it aims at
GROWTH = 3.0  # of the step, until it passes
SHORTEST, FIRST_BLIND = 1e-12, 0.1  # steps, over 1 + |z|; the second where Newton's is no guide
MOST_STEPS = 60
MOST_HALVINGS = 30
LOOSE = 1e-9  # of the terms' mean size: a bracket that may lose less than this is left as it is
VANISHING = 1e-6  # a slope that falls to this fraction without reaching 0 nears an asymptote


class Probe(NamedTuple):
    z: Vector
    values: Vector
    slopes: Vector


class Bracket(NamedTuple):
    """The slope at `near` falls short of its target, and that at `far` passes it if `found`."""

    near: Probe
    far: Probe
    found: Array


@np.errstate(all="ignore")
def bracket(
    terms: Function, y: Vector, start: Probe, curvatures: Vector, targets: Vector
) -> Bracket:
    near, far = (Probe(*map(np.array, start)) for _ in range(2))
    missing, unit = targets - start.slopes, 1 + abs(start.z)
    found = abs(missing) <= SAME_SLOPE * abs(targets)
    rows = np.flatnonzero(~found)
    sizes = np.fmax(
        np.fmin(OVERSHOOT * abs(missing) / curvatures, FIRST_BLIND * unit), SHORTEST * unit
    )
    steps = np.copysign(sizes, missing)[rows]
    for _ in range(MOST_STEPS):
        if not len(rows):
            break
        z = near.z[rows] + steps
        trial = Probe(z, *terms(z, y[rows])[:2])
        is_usable = np.isfinite(trial.values + trial.slopes)
        beyond = (trial.slopes - targets[rows]) * np.sign(steps)
        passes = is_usable & (beyond >= -SAME_SLOPE * abs(targets[rows]))
        _store(far, rows, trial, passes)
        _store(near, rows, trial, is_usable & ~passes)
        found[rows] = passes
        rows, steps = rows[~passes], (steps * np.where(is_usable, GROWTH, 1 / GROWTH**2))[~passes]
    return Bracket(near, far, found)


@np.errstate(all="ignore")
def least_values(terms: Function, y: Vector, z: Vector, targets: Vector) -> Vector:
    """Lower bounds on the least of term - target * z, or -inf, searching from these z."""
    values, slopes, curvatures = terms(z, y)
    near, far, found = bracket(terms, y, Probe(z, values, slopes), curvatures, targets)
    rows, negligible = np.arange(len(z)), LOOSE * abs(values).mean()
    for _ in range(MOST_HALVINGS):
        # Where the bound may lose more than the search has gained, halve the bracket.
        gained = (values - near.values - targets * (z - near.z))[rows]
        doubt = abs((near.slopes - targets) * (far.z - near.z))[rows]
        if not len(rows := rows[found[rows] & (doubt > gained / 4 + negligible)]):
            break
        middle = (near.z[rows] + far.z[rows]) / 2
        trial = Probe(middle, *terms(middle, y[rows])[:2])
        passes = (trial.slopes - targets[rows]) * np.sign(middle - near.z[rows]) >= 0
        _store(far, rows, trial, passes)
        _store(near, rows, trial, ~passes)
    width, turn = far.z - near.z, far.slopes - near.slopes
    fraction = (far.slopes * width - (far.values - near.values)) / (turn * width)
    crossing = width * np.fmax(np.fmin(fraction, 1), 0)  # from the near point; NaN counts as 1
    bounds = near.values - targets * near.z + (near.slopes - targets) * crossing
    return np.where(found & np.isfinite(bounds), bounds, -np.inf)


@np.errstate(all="ignore")
def secant_curvatures(terms: Function, y: Vector, z: Vector) -> Vector:
    """The mean curvature on the way to half the slope, roughly; 0 if there is no such way.

    A row with neither slope nor curvature gets a barrier's: the others' curvature, falling with the
    square of the distance at which it would have their slope.
    """
    values, slopes, curvatures = terms(z, y)
    _, far, found = bracket(terms, y, Probe(z, values, slopes), curvatures, slopes / 2)
    secants = np.where(found & (far.z != z), (far.slopes - slopes) / (far.z - z), 0.0)
    if (is_flat := (slopes == 0) & (curvatures == 0)).any() and secants.any():
        slope, curvature = abs(slopes[~is_flat]).mean(), secants[~is_flat].mean()
        start, usual = (
            Probe(z[is_flat], values[is_flat], slopes[is_flat]),
            secants[is_flat] + curvature,
        )
        for target in (slope, -slope):
            _, far, found = bracket(terms, y[is_flat], start, usual, start.slopes + target)
            barrier = curvature * np.fmin(2 * slope / curvature / abs(far.z - start.z), 1) ** 2
            secants[is_flat] = np.maximum(secants[is_flat], found * barrier)
    return secants


@np.errstate(all="ignore")
def falling_signs(terms: Function, y: Vector, z: Vector) -> Vector:
    """The sign of the direction in which each term falls for ever, or 0."""
    first = terms(z, y)[1]
    signs, last = -np.sign(first), abs(first)
    rows = np.flatnonzero(signs)
    for step in 2.0 ** np.arange(MOST_STEPS):
        if not len(rows):
            break
        values, slopes, _ = terms(z[rows] + step * signs[rows], y[rows])
        falls = -signs[rows] * slopes
        # A slope that was all but 0 and now is, or is NaN, has met the limits of the doubles.
        has_vanished = (last[rows] < VANISHING * abs(first[rows])) & ~(falls < 0)
        goes_on = np.isfinite(values) & (falls > 0)
        signs[rows] *= goes_on | has_vanished
        last[rows], rows = falls, rows[goes_on]
    return signs


def _store(probe: Probe, rows: Array, trial: Probe, chosen: Array) -> None:
    places = rows[chosen]
    for kept, new in zip(probe, trial, strict=True):
        kept[places] = new[chosen]
