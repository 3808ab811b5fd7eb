"""Cox's loss by its definition, in a form that owes nothing to farsa and takes N^2 steps."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, xlogy


class Terms(NamedTuple):
    """The loss is multiplicities @ log(risk_sets @ exp(z)) - observed @ z."""

    risk_sets: np.ndarray  # events by rows
    multiplicities: np.ndarray
    observed: np.ndarray
    saturated: np.ndarray  # for each event, the probabilities on its risk set that give slopes of 0


def cox_terms(time, event, ties="efron", strata=None, weights=None):
    weights = np.ones(len(time)) if weights is None else np.asarray(weights, float)
    strata = np.zeros(len(time)) if strata is None else np.asarray(strata)
    is_event, sets, multiplicities, saturated = (event == 1) & (weights > 0), [], [], []
    for stratum, moment in sorted(set(zip(strata[is_event], time[is_event], strict=True))):
        at_risk = (strata == stratum) & (time >= moment)
        tied = at_risk & (time == moment) & is_event
        for gone in np.arange(tied.sum()) / tied.sum():
            sets.append(weights * (at_risk - tied * (gone if ties == "efron" else 0.0)))
            multiplicities.append(weights[tied].mean() / weights.sum())
            saturated.append(weights * tied / weights[tied].sum())
    observed = weights * is_event / weights.sum()
    return Terms(np.array(sets), np.array(multiplicities), observed, np.array(saturated))


def cox_loss(terms, z):
    return terms.multiplicities @ _log_sums(terms, z) - terms.observed @ z


def cox_probabilities(terms, z):
    return np.exp(_logs(terms) + z - _log_sums(terms, z)[:, None])


def cox_slopes(terms, probabilities):
    return terms.multiplicities @ probabilities - terms.observed


def cox_hessian(terms, probabilities):
    weighted = terms.multiplicities[:, None] * probabilities
    return np.diag(weighted.sum(axis=0)) - probabilities.T @ weighted


def cox_dual(terms, probabilities):
    """A number d with loss(z) >= d + slopes'z for all z, for the slopes of these probabilities."""
    entropies = xlogy(probabilities, terms.risk_sets) - xlogy(probabilities, probabilities)
    return terms.multiplicities @ entropies.sum(axis=1)


def cox_floor(terms):
    return cox_dual(terms, terms.saturated)


def harrell(time, event, risk, strata=None, weights=None):
    weights = np.ones(len(time)) if weights is None else weights
    outlives = (time[:, None] < time) | ((time[:, None] == time) & (event == 0))
    pairs = np.outer(weights * event, weights) * outlives
    if strata is not None:
        pairs *= strata[:, None] == strata
    return np.sum(pairs * (np.sign(risk[:, None] - risk) + 1)) / 2 / pairs.sum()


def survival_times(random, z, steps=None, censored=0.5):
    """Times with hazards exp(z), on a grid of about so many steps if given; and the events."""
    time = random.exponential(np.exp(-np.clip(z, -30, 30)))
    censoring = random.exponential(np.median(time) / max(censored, 1e-9), len(z))
    time, event = np.minimum(time, censoring), 1 * (time <= censoring)
    if steps:
        time = np.floor(np.argsort(np.argsort(time)) * steps / len(z))
    return time, event


def _logs(terms):
    with np.errstate(divide="ignore"):
        return np.log(terms.risk_sets)


def _log_sums(terms, z):
    return logsumexp(_logs(terms) + z, axis=1)
