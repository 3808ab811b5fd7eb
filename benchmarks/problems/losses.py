"""Each model's loss in plain NumPy, as a mean over the rows, and its slopes at x = 0."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, xlogy

HUBER_DELTA = 0.25  # in standard deviations of y, so that many rows lie on either side of it


def _squares(y: np.ndarray, z: np.ndarray) -> np.ndarray:
    return (z - y) ** 2 / 2


def _huber(y: np.ndarray, z: np.ndarray) -> np.ndarray:
    clipped = np.minimum(abs(z - y), HUBER_DELTA)
    return clipped * (abs(z - y) - clipped / 2)


def _multinomial(y: np.ndarray, z: np.ndarray) -> np.ndarray:
    return logsumexp(z, axis=1) - z[np.arange(len(y)), y.astype(int)]


def _cox(y: np.ndarray, z: np.ndarray) -> np.ndarray:
    """With Breslow's ties, the only ones that glmnet has. y holds each time and event."""
    time, event = y.T
    order = np.argsort(time)
    from_here_on = np.logaddexp.accumulate(z[order][::-1])[::-1]
    return event * (from_here_on[np.searchsorted(time[order], time)] - z)


# The terms at z = X x + intercept. Poisson's and gamma's are half the deviance.
TERMS = {
    **dict.fromkeys(("lasso", "group", "bounds", "multitask", "responses"), _squares),
    "logistic": lambda y, z: np.logaddexp(0, -y * z),
    "poisson": lambda y, z: np.exp(z) - y * z + xlogy(y, y) - y,
    "gamma": lambda y, z: z + y * np.exp(-z) - np.log(y) - 1,
    "hinge": lambda y, z: np.maximum(1 - y * z, 0) ** 2,
    "huber": _huber,
    "multinomial": _multinomial,
    "cox": _cox,
}


def response(model: str, y: np.ndarray) -> np.ndarray:
    """A data set's y as the model takes it: two classes are -1 and 1, and more count from 0."""
    if model in ("logistic", "hinge"):
        return np.where(y == y.max(), 1.0, -1.0)
    if model == "multinomial":
        return np.unique(y, return_inverse=True)[1].astype(float)
    return y / y.std() if model in ("huber", "bounds") else y


def null_residual(model: str, y: np.ndarray, intercept: bool) -> np.ndarray:
    """Minus each term's derivative, at x = 0 and the best intercept."""
    if model == "cox":
        time, event = y.T
        times, place, leaving = np.unique(time, return_inverse=True, return_counts=True)
        at_risk = np.cumsum(leaving[::-1])[::-1]
        return event - np.cumsum(np.bincount(place, event, len(times)) / at_risk)[place]
    if model == "huber":
        centre = brentq(lambda m: np.clip(y - m, -HUBER_DELTA, HUBER_DELTA).sum(), y.min(), y.max())
        return np.clip(y - centre, -HUBER_DELTA, HUBER_DELTA)
    if model == "gamma":
        return y / y.mean() - 1
    if model == "multinomial":
        y = y[:, None] == np.unique(y)
    return (y - y.mean(axis=0) if intercept else y) * {"logistic": 0.5, "hinge": 2.0}.get(model, 1)
