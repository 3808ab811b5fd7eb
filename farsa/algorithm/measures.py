"""The optimality measures of section 4.1.1.

By Lemma 12, beta + phi is minus the ISTA step: beta is its part on the zero variables, and phi
its part on the others. Both vanish exactly at a solution.
"""

import numpy as np

from farsa.problem.iterates import Iterate, Step
from farsa.problem.points import Point


def measure(point: Point, reached_by: Step | None = None) -> Iterate:
    """The measures as printed, which depend on the units of each variable."""
    measures = point.problem.penalty.measures(point.x, point.gradient, np.ones(len(point.x)))
    return Iterate(point, *measures, reached_by)


def measure_scaled(point: Point, reached_by: Step | None = None) -> Iterate:
    """The measures for variables scaled to a curvature of 1, whatever their units."""
    problem = point.problem
    measures = problem.penalty.measures(point.x, point.gradient, problem.scales)
    return Iterate(point, *measures, reached_by)
