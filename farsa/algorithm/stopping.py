"""When the tuned method may say that it has converged.

The error in F is estimated from the measures: each model tells how much decrease a unit of
squared measure was worth. An estimate can be fooled, so the duality gap must agree to within
GAP_LAG. Without a dual, two accurate models in a row must find next to nothing.
"""

import math

from farsa.iterates import Iterate

SAFETY = 10.0
GAP_LAG = 100.0
SMALLEST_TOL = 1e-14


class Stopping:
    def __init__(self, tol: float) -> None:
        self.tol = tol
        self.worth = [0.5, math.inf]  # of a unit of squared measure, in the last two models
        self.decreases = [math.inf, math.inf]

    def observe(self, error: float, decrease: float, solved: bool) -> None:
        worth = max(decrease / error / error if error else 0.0, 0.5)
        self.worth = [self.worth[1] if self.worth[1] < math.inf else worth, worth]
        self.decreases = [self.decreases[1], decrease if solved else math.inf]

    def allowance(self, current: Iterate) -> float:
        point = current.point
        return max(self.tol * abs(point.objective), 4 * point.rounding * (self.tol >= SMALLEST_TOL))

    def estimate(self, current: Iterate) -> float:
        squared = current.beta**2 + current.phi**2
        return SAFETY * squared * (max(self.worth) if self.worth[1] < math.inf else 0.5)

    def verdict(self, current: Iterate) -> str:
        """Why an iterate of the whole problem has converged, or nothing."""
        allowance = self.allowance(current)
        if self.estimate(current) > allowance:
            return ""
        if not current.measure.any():
            return "beta and phi are 0"
        gap = current.point.gap
        if gap is None:
            quiet = SAFETY * max(self.decreases) <= allowance
            return "two models in a row found no decrease near tol" if quiet else ""
        if gap <= allowance:
            return "the gap is within tol"
        if gap <= GAP_LAG * allowance and self.worth[1] < math.inf:
            return "the estimated error is well within tol, and the gap agrees"
        return ""
