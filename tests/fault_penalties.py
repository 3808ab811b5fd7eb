"""Bounds and the sparse group lasso for the fault search, in NumPy alone.

Tables and gradients are those of the standardised features, with a row for each.
"""

from dataclasses import dataclass

import numpy as np
from fault_oracles import Norms

import farsa


@dataclass
class Boxed(Norms):
    """A feature without a weight has two finite bounds or none, so `free` finds any recession."""

    lower: np.ndarray = None  # in the units of x
    upper: np.ndarray = None
    spreads: np.ndarray = None

    def __str__(self):
        return f"{super().__str__()} bounds"

    def times(self, lam):
        return farsa.L1(lam * self.weights, l2=lam * self.ridge, lower=self.lower, upper=self.upper)

    def free(self):
        return super().free() & np.isinf(self.upper)

    def value(self, table):
        lower, upper = self._box()
        return super().value(table) if ((lower <= table) & (table <= upper)).all() else np.nan

    def pulls(self, gradient):
        lower, upper = self._box()
        return abs(gradient) * np.where(gradient < 0, upper > 0, lower < 0)

    def scale_and_price(self, gradient, lam, table):
        """A factor that makes the dual point feasible, and the penalty's conjugate there."""
        lower, upper = self._box()
        room, weights = np.where(gradient < 0, upper, -lower), lam * self.weights[:, None]
        is_priced = np.where(gradient < 0, table >= upper, table <= lower) | (self.ridge > 0)
        scale = lam / max(self.largest_pull(gradient * ~is_priced), lam)
        is_priced |= (weights == 0) & (room < np.inf)
        excess = np.maximum(scale * abs(gradient) - weights, 0) * is_priced
        best = np.minimum(room, excess / (lam * self.ridge)) if self.ridge else room
        best = np.where(excess > 0, best, 0)
        return scale, np.sum(best * (excess - lam * self.ridge * best / 2))

    def _box(self):
        units = np.where(self.spreads > 0, self.spreads, 1)
        return (self.lower * units)[:, None], (self.upper * units)[:, None]


@dataclass
class SparseGroups(Norms):
    l1: float = 0.0

    def __str__(self):
        return f"{super().__str__()} l1={self.l1:.2g}"

    def times(self, lam):
        parts = {"weights": self.weights, "p": self.p, "l1": lam * self.l1, "l2": lam * self.ridge}
        return farsa.GroupNorm(lam, self.groups, **parts)

    def free(self):
        return super().free() & (self.l1 == 0)

    def value(self, table):
        return super().value(table) + self.l1 * abs(table).sum() + self.ridge * np.sum(table**2) / 2

    def largest_pull(self, gradient):
        """The dual norm, by bisection."""
        if not self.l1:
            return super().largest_pull(gradient)
        low, high = 0.0, abs(gradient).max() / self.l1
        for _ in range(70):
            middle = (low + high) / 2
            low, high = (middle, high) if self._excess(gradient, middle).any() else (low, middle)
        return high

    def scale_and_price(self, gradient, lam, table):
        if self.ridge and self.p == 2:
            return 1.0, np.sum(self._excess(gradient, lam) ** 2) / (2 * lam * self.ridge)
        # Otherwise the ridge's tangent stands in for it.
        scale = lam / max(self.largest_pull(gradient + lam * self.ridge * table), lam)
        return scale, scale**2 * lam * self.ridge * np.sum(table**2) / 2

    def _excess(self, gradient, lam):
        beyond = np.maximum(abs(gradient) - lam * self.l1, 0)
        return np.maximum(self.pulls(beyond)[:, 0] - lam * self.weights, 0)


def further_norms(random, norms, oracle):
    """The same weights within bounds, or for groups with an l1 norm or a ridge."""
    if norms.groups is not None:
        l1 = 10 ** random.uniform(-2, 1.3) * (random.random() < 0.85)
        ridge = 1.0 * (not l1 or random.random() < 0.25)
        return SparseGroups(norms.weights, ridge, groups=norms.groups, p=norms.p, l1=l1)
    count, spreads = len(norms.weights), oracle.X.std(axis=0)
    sizes = 10 ** random.uniform(-3, 0.5) / np.where(spreads > 0, spreads, 1)
    if random.random() < 0.4:  # one number for all
        bounds = np.median(sizes) * random.choice([0, 1, 1, 2, np.inf], (2, 1)) * np.ones(count)
    else:
        factors = random.choice([0, 1, 1, 1, 1e20, np.inf], (2, count))
        bounds = sizes * random.exponential(size=(2, count)) * factors
    bounds[1, 0] += sizes[0] * (not bounds[:, 0].any())  # or a path would have nothing to free
    is_open = (norms.weights == 0) & (bounds.max(axis=0) > 1e10 * sizes)
    bounds[:, is_open] = np.inf
    box = {"lower": -bounds[0], "upper": bounds[1], "spreads": oracle.spreads}
    return Boxed(norms.weights, norms.ridge, **box)
