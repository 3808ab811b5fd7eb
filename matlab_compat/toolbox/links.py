"""Link functions, and the half deviances that they give as functions of z = link(mean).

A link is a name, or the exponent of a power link; 0 stands for the logarithm.
"""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import expit, log_ndtr, logit, ndtr, ndtri, xlogy

from farsa.arrays import Array, as_number
from matlab_compat.arguments import match, scalar

Link = str | float
Terms = tuple[Array, Array, Array]  # values, and their first and second derivatives in z

POWERS = {"identity": 1.0, "log": 0.0, "reciprocal": -1.0}
SIGMOIDS: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {  # link and inverse
    "logit": (logit, expit),
    "probit": (ndtri, ndtr),
    "comploglog": (lambda mean: np.log(-np.log1p(-mean)), lambda z: -np.expm1(-np.exp(z))),
    "loglog": (lambda mean: np.log(-np.log(mean)), lambda z: np.exp(-np.exp(z))),
}
# For |z| beyond this, exp(z) is kept from overflowing or vanishing.
EXPONENT_LIMIT = 700.0


def read_link(given: Any) -> Link:
    given = scalar(given)
    if isinstance(given, numbers.Real):
        return as_number(given, "the link's exponent", -np.inf)
    if not isinstance(given, str):
        raise ValueError("a link given as functions is not supported; name it, or give an exponent")
    name = match(given, [*POWERS, *SIGMOIDS], "a supported link")
    return POWERS.get(name, name)


def linked(link: Link, mean: Any) -> Any:
    if isinstance(link, str):
        return SIGMOIDS[link][0](mean)
    return mean**link if link else np.log(mean)


def mean_at(link: Link, z: Any) -> Any:
    if isinstance(link, str):
        return SIGMOIDS[link][1](z)
    return z ** (1 / link) if link else np.exp(z)


def power_terms(variance_power: int, link: float, z: Array, y: Array) -> Terms:
    """For a variance of mean^variance_power and a power link other than 0. The domain is z > 0.

    They are convex just when 1 - variance_power <= link <= 2 - variance_power.
    """
    inside = z > 0
    z = np.where(inside, z, 1.0)
    mean = z ** (1 / link)
    if variance_power == 1:
        values = xlogy(y, y / mean) - y + mean
    elif variance_power == 2:
        values = y / mean - 1 - np.log(y / mean)
    else:
        values = (y / mean - 1) ** 2 / (2 * y)
    common = mean ** (1 - variance_power) / (link * z)
    bend = (2 - variance_power - link) * mean - (1 - variance_power - link) * y
    return np.where(inside, values, np.inf), common * (mean - y), common * bend / (link * z)


def binomial_terms(link: Link, z: Array, y: Array) -> Terms:
    """For a fraction y of successes."""
    inside = np.ones(np.shape(z), bool)
    if link in (0, 1):
        inside = z < 0 if link == 0 else (z > 0) & (z < 1)
        z = np.where(inside, z, linked(link, 0.5))
    value, slope, bend = (
        y * success + (1 - y) * failure
        for success, failure in zip(*_outcomes(link, z), strict=True)
    )
    return np.where(inside, value + xlogy(y, y) + xlogy(1 - y, 1 - y), np.inf), slope, bend


def _outcomes(link: Link, z: Array) -> tuple[Terms, Terms]:
    """The terms of -log(mean) and of -log(1 - mean)."""
    if link == "probit":
        value, slope, bend = _minus_log_normal(-z)
        return _minus_log_normal(z), (value, -slope, bend)
    if link == 1:
        return (-np.log(z), -1 / z, z**-2), (-np.log1p(-z), 1 / (1 - z), (1 - z) ** -2)
    if link == 0:
        odds = np.exp(z) / -np.expm1(z)
        return (-z, -np.ones_like(z), 0 * z), (-np.log(-np.expm1(z)), odds, odds * (1 + odds))
    rate = np.exp(np.clip(z, -EXPONENT_LIMIT, EXPONENT_LIMIT))
    chance = -np.expm1(-rate)  # of an event, at that rate
    ratio = rate * np.exp(-rate) / chance
    event = -np.log(chance), -ratio, ratio * np.maximum(rate / chance - 1, 0)
    return (event, (rate, rate, rate)) if link == "comploglog" else ((rate, rate, rate), event)


def _minus_log_normal(z: Array) -> Terms:
    value = -log_ndtr(z)
    hazard = np.exp(value - z * z / 2) / np.sqrt(2 * np.pi)
    return value, -hazard, np.clip(hazard * (hazard + z), 0, 1)
