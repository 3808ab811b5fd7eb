"""The subgradient method (De los Reyes): x <- x - alpha_k g_k, for a preset sequence of steps.

It does not descend at each step, and it seldom makes a variable exactly 0.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from farsa.algorithm.line_search import failure
from farsa.arrays import Vector
from farsa.methods.shared.frame import Move, Moves, as_method, needs_l1
from farsa.methods.shared.proximal import largest_curvature
from farsa.methods.shared.search import ARMIJO, Face
from farsa.problem.options import choice, positive
from farsa.problem.points import Point

SHORT = 0.01  # the default constant length, as a fraction of the first step of 1 / L
DECAYS = {"diminishing": 0.5, "square-summable": 1.0, "constant": 0.0, "constant-length": 0.0}


@dataclass(frozen=True)
class SubgradientOptions:
    rule: str = choice(*DECAYS)
    alpha: float | None = positive(None)


def subgradient(point: Point, options: SubgradientOptions) -> Moves:
    normalised, ceiling = options.rule == "constant-length", point.objective + point.rounding
    alpha = options.alpha or 1 / largest_curvature(point)
    if normalised and options.alpha is None:
        alpha *= float(np.linalg.norm(Face(point).subgradient)) * SHORT
    for k in itertools.count(1):
        g = Face(point).subgradient
        step = alpha / (np.linalg.norm(g) if normalised else k ** DECAYS[options.rule])
        move = _stay_below(ceiling, point, -step * g)
        point = move.point
        yield move


def _stay_below(ceiling: float, point: Point, move: Vector) -> Move:
    """A step that ends above the first objective could leave the domain, or start to diverge."""
    for backtracks, fraction in ARMIJO.steps():
        trial = point.problem.at(point.problem.penalty.nearest_allowed(point.x + fraction * move))
        if trial.objective <= ceiling:
            return Move(trial, 0, backtracks)
    raise failure(point, math.inf)


SUBGRADIENT = as_method(subgradient, SubgradientOptions, needs_l1, 10_000)
