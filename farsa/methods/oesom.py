"""The orthant-wise enriched second-order method (De los Reyes).

Huber's smoothing of lam |x| has the curvature lam gamma within 1 / gamma of zero. Added to the
Hessian, that holds variables near zero there. The full method solves for every variable, and the
reduced one for those of the orthant face.
"""

from dataclasses import dataclass

import numpy as np

from farsa.methods.shared.frame import Moves, as_method, l1_of, needs_l1
from farsa.methods.shared.newton import newton_direction
from farsa.methods.shared.search import Face, search_projected
from farsa.problem.options import choice, positive
from farsa.problem.points import Point


@dataclass(frozen=True)
class OesomOptions:
    system: str = choice("full", "reduced")
    gamma: float = positive(1e4)


def oesom(point: Point, options: OesomOptions) -> Moves:
    lam = l1_of(point).up
    allowed = 1.0 * np.isfinite(lam)
    huber = options.gamma * np.where(allowed, lam, 0.0)
    while True:
        face = Face(point)
        enrichment = huber * (options.gamma * abs(point.x) <= 1)
        mask = allowed if options.system == "full" else face.mask
        direction, iterations = newton_direction(point, face.subgradient, mask, enrichment)
        move = search_projected(point, face, direction)
        point = move.point
        yield move._replace(cg_iterations=iterations)


OESOM = as_method(oesom, OesomOptions, needs_l1, 10_000)
