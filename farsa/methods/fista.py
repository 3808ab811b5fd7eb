"""FISTA (thesis, 3.1.1.2): ISTA's step, taken from y = x + w (x - the x before it)."""

import math

from farsa.methods.shared.frame import Moves, as_method, takes_all
from farsa.methods.shared.proximal import LipschitzOptions, largest_curvature, majorised_step
from farsa.methods.shared.recurrence import recurred
from farsa.problem.points import Point


def fista(point: Point, options: LipschitzOptions) -> Moves:
    lipschitz = options.lipschitz or largest_curvature(point)
    ahead, t = point, 1.0
    while True:
        move, lipschitz = majorised_step(ahead, lipschitz)
        yield move
        previous, point = point, move.point
        t, last_t = (1 + math.sqrt(1 + 4 * t * t)) / 2, t
        ahead = _extrapolate(previous, point, (last_t - 1) / t)
        if not math.isfinite(ahead.smooth.value):  # outside the loss's domain: start afresh
            ahead, t = point, 1.0


def _extrapolate(previous: Point, point: Point, weight: float) -> Point:
    if not weight:
        return point
    y = point.x + weight * (point.x - previous.x)
    if not point.problem.loss.constant_hessian:
        return point.problem.at(y)
    return recurred(point, y, point.gradient + weight * (point.gradient - previous.gradient))


FISTA = as_method(fista, LipschitzOptions, takes_all, 100_000)
