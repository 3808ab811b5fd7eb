"""Further losses with rows in NumPy, for the oracles of the fault search and for `Rowwise`.

`least(t, y)` is the least of term(z) - t z, which is minus the conjugate.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import entr, xlogy

SLACK = 1e-14  # by which rounding may take a slope out of its range


@dataclass
class Huber:
    delta: float

    def __call__(self, z, y):
        clipped = np.clip(z - y, -self.delta, self.delta)
        return clipped * (z - y - clipped / 2), clipped, 1.0 * (abs(z - y) <= self.delta)

    def least(self, t, y):
        return np.where(abs(t) <= self.delta * (1 + SLACK), -t * (t / 2 + y), -np.inf)


class SquaredHinge:
    """y is 0 or 1."""

    def __call__(self, z, y):
        lack = np.maximum(1 - (2 * y - 1) * z, 0)
        return lack**2, -2 * (2 * y - 1) * lack, 2.0 * (lack > 0)

    def least(self, t, y):
        lack = -t * (2 * y - 1) / 2
        return np.where(lack >= -SLACK, lack * (2 - lack), -np.inf)


@dataclass
class Tweedie:
    power: float

    def __call__(self, z, y):
        a, b = 2 - self.power, self.power - 1
        rising, falling = np.exp(a * z), y * np.exp(-b * z * (y > 0))
        values = (rising / a if a else z) + falling / b
        return values, rising - falling, a * rising + b * falling

    @np.errstate(all="ignore")
    def least(self, t, y):
        a = 2 - self.power
        if not a:
            ratio = np.where(t <= 1 + SLACK, np.maximum(1 - t, 0), -1)
            return ratio + entr(ratio) + xlogy(ratio, y)
        low, high = np.full((2, *y.shape), [[[-700.0]], [[700.0]]])
        for _ in range(45):
            middle = (low + high) / 2
            low, high = np.where(self(middle, y)[1] < t, [middle, high], [low, middle])
        return np.where(y > 0, self(low, y)[0] - t * low, (t + entr(t)) / a)
