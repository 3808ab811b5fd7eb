"""Algorithm 3: free the zero variables that most want to move."""

import numpy as np

from farsa.algorithm.line_search import Backtracking, search_beta
from farsa.arrays import Indices, Vector, scatter
from farsa.problem.iterates import Iterate, Step
from farsa.problem.points import Point


def free_step(
    current: Iterate, most: int, radius: float, search: Backtracking
) -> tuple[Point, Step]:
    """Step along minus the `most` largest entries of beta, by `radius` at the furthest."""
    point = current.point
    beta = np.where(point.x == 0, current.measure, 0.0)
    freed = largest(beta, most)
    direction = scatter(-beta[freed] * (radius / np.linalg.norm(beta[freed])), freed, len(beta))
    following, backtracks = search_beta(point, direction, float(beta @ direction), search)
    return following, Step("beta", 0, backtracks)


def largest(vector: Vector, most: int) -> Indices:
    """The places of up to `most` nonzero entries, the largest in size, in rising order."""
    places = np.flatnonzero(vector)
    if len(places) > most:
        places = np.sort(places[np.argsort(-abs(vector[places]), kind="stable")[:most]])
    return places
