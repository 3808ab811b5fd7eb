"""From an estimator's parameters to a farsa penalty."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import farsa
from farsa.arrays import Vector, as_array
from farsa.estimators.shared.parameters import FRACTION, number


@dataclass(frozen=True)
class PenaltyOptions:
    """All but its strength and l1 ratio, which cross-validation varies."""

    width: int
    positive: bool = False
    weights: Any = None  # one a feature, or with `groups` one a group
    lower: Any = None
    upper: Any = None
    groups: Any = None
    p: float = 2

    @property
    def is_bounded(self) -> bool:
        return self.positive or self.lower is not None or self.upper is not None

    @property
    def is_uniform(self) -> bool:
        """Whether its ridge treats all directions alike."""
        return not self.is_bounded and self.weights is None

    def penalty(self, lam: float, l1_ratio: Any) -> Any:
        """lam times the weighted sum of l1_ratio |w| + (1 - l1_ratio) |w|^2 / 2."""
        ratio = number(l1_ratio, "l1_ratio", FRACTION)
        if self.groups is not None:
            return self._group_norm(lam * ratio, lam * (1 - ratio))
        bounds = {
            name: self._per_feature(given, name)
            for name, given in {"lower": self.lower, "upper": self.upper}.items()
            if given is not None
        }
        l1: Any = lam * ratio
        l2: Any = lam * (1 - ratio)
        if self.weights is not None:
            weights = self._feature_weights()
            l1, l2 = _scaled(weights, l1, excluded=np.inf), l2 and _scaled(weights, l2)
        return farsa.L1(l1, l2=l2, positive=self.positive, **bounds)

    def _group_norm(self, lam: float, ridge: float) -> farsa.GroupNorm:
        if self.is_bounded:
            raise ValueError("groups cannot be combined with positive, lower or upper")
        groups = self._per_feature(self.groups, "groups")
        norm = farsa.GroupNorm(lam, groups, weights=self.weights, p=self.p)
        if not ridge:
            return norm
        l2 = ridge if self.weights is None else _scaled(norm.weights[norm.groups], ridge)
        return farsa.GroupNorm(lam, groups, weights=self.weights, p=self.p, l2=l2)

    def _feature_weights(self) -> Vector:
        weights = self._per_feature(self.weights, "penalty_weights")
        if weights.dtype.kind not in "biuf" or not (weights >= 0).all():
            raise ValueError(f"penalty_weights must be numbers of at least 0, not {self.weights!r}")
        return weights.astype(np.float64)

    def _per_feature(self, given: Any, name: str) -> Any:
        entries = as_array(given, name)
        if entries.ndim and entries.size != self.width:
            raise ValueError(f"{name} has shape {entries.shape}, but X has {self.width} features")
        return entries.ravel() if entries.ndim else entries


def _scaled(weights: Vector, factor: float, excluded: float = 0.0) -> Vector:
    """An infinite weight keeps its feature out, whatever the factor."""
    is_excluded = np.isinf(weights)
    return np.where(is_excluded, excluded, factor * np.where(is_excluded, 0.0, weights))
