"""Cox's loss for the fault search. The oracle holds each risk set in full, so events are few."""

import numpy as np
from fault_oracles import EPSILON, RowsOracle
from scipy.optimize import linprog
from survival_oracles import (
    cox_dual,
    cox_floor,
    cox_loss,
    cox_probabilities,
    cox_slopes,
    cox_terms,
    survival_times,
)

MOST_ENTRIES = 200_000  # events times rows


class CoxOracle(RowsOracle):
    def __init__(self, X, time, event, ties, strata, weights=None, offset=None, standardize=False):
        super().__init__("Cox", X, event, weights, offset, True, standardize)  # centred
        kept = np.full(len(time), True) if weights is None else weights > 0
        weights = None if weights is None else weights[kept]
        self.sets = cox_terms(time[kept], event[kept], ties, strata[kept], weights)
        self.floor = cox_floor(self.sets)

    def objective(self, result, norms, lam):
        value = cox_loss(self.sets, self._scores(result))
        penalty = lam * norms.value((result.x * self.spreads)[:, None])
        sizes = abs(self.X) @ abs(result.x) + np.ravel(abs(self.offset)) + 30
        return value + penalty, 16 * EPSILON * (2 * self.sets.observed @ sizes + penalty)

    def largest_lam(self, norms):
        probabilities = cox_probabilities(self.sets, np.ravel(self.offset + 0 * self.y))
        return norms.largest_pull(self._gradient_at(probabilities)) or 1.0

    def lower_bound(self, result, norms, lam):
        """From the probabilities in each risk set, as Newton's step on the free variables would
        change them, mixed with those of the saturated model until the penalty allows them.
        """
        sets, is_free = self.sets, norms.free() & (result.x != 0 if norms.positive else True)
        p, free = cox_probabilities(sets, self._scores(result)), self.centred[:, is_free]
        if is_free.any():
            free = free / (np.linalg.norm(free, axis=0) + 1e-300)
            means, expected = p @ free, sets.multiplicities @ p
            hessian = (free.T * expected) @ free - (means.T * sets.multiplicities) @ means
            step = np.linalg.lstsq(hessian, cox_slopes(sets, p) @ free, 1e-13)[0]
            p = p * (1 - free @ step + (means @ step)[:, None])
        if p.min() < 0:
            return self.floor
        gradient, table = self._gradient_at(p), (result.x * self.spreads)[:, None]
        scale, price = lam / max(norms.largest_pull(gradient), lam), 0.0
        if hasattr(norms, "scale_and_price"):
            scale, price = norms.scale_and_price(gradient, lam, table)
        elif norms.ridge:
            excess = np.maximum(norms.pulls(gradient) - lam * norms.weights[:, None], 0)
            scale, price = 1.0, np.sum(excess**2) / (2 * lam * norms.ridge)
        mixed = scale * p + (1 - scale) * sets.saturated
        linear = np.sum(cox_slopes(sets, mixed)[:, None] * self.offset)
        return cox_dual(sets, mixed) + linear - price

    def has_minimum(self, norms):
        """Whether no direction of the free variables keeps each event above all rows at risk."""
        if not norms.free().any():
            return True
        free, codes = np.unique(self.X[:, norms.free()], axis=0, return_inverse=True)
        free = free / (abs(free).max(axis=0) + 1e-300)
        pairs, was_at_risk = set(), np.zeros(len(codes), bool)
        # From the latest event back. Above the last event, one is above all that that was above.
        for tied, at_risk in zip(self.sets.saturated[::-1], self.sets.risk_sets[::-1], strict=True):
            lows = (at_risk > 0) & ~was_at_risk | (tied > 0)
            pairs |= {(codes[np.argmax(tied)], low) for low in codes[lows]}
            pairs |= {(high, codes[np.argmax(tied)]) for high in codes[tied > 0]}
            was_at_risk |= (at_risk > 0) & (tied == 0)
            was_at_risk &= tied == 0
        highs, lows = np.array(sorted(pairs)).T
        gains = free[highs] - free[lows]
        gains = np.unique(gains / (abs(gains).max(axis=1, keepdims=True) + 1e-300), axis=0)
        bounds, tight = (0 if norms.positive else -1, 1), {"primal_feasibility_tolerance": 1e-10}
        found = linprog(-gains.sum(axis=0), -gains, 0 * gains[:, 0], bounds=bounds, options=tight)
        return not (found.success and -found.fun > 1e-8)

    def _scores(self, result):
        return self.centred @ result.x + np.ravel(self.offset)

    def _gradient_at(self, probabilities):
        return self._gradient(cox_slopes(self.sets, probabilities)[:, None])


def survival_data(random, z, weights=None):
    """Times, events, the rule for ties and strata, for rows with about these log hazards."""
    rows = len(z)
    steps, censored = random.choice([0, 0, 2, 10, rows // 2]), random.choice([0, 0.5, 0.5, 10])
    time, event = survival_times(random, z * random.choice([1, 1, 10]), steps, censored)
    event[random.permutation(np.flatnonzero(event))[max(MOST_ENTRIES // rows, 5) :]] = 0
    event[0 if weights is None else np.argmax(weights)] = 1
    strata = random.integers(random.choice([1, 1, 1, 3, 1 + rows // 3]), size=rows)
    return time, event, str(random.choice(["efron", "breslow"])), strata
