"""For the graphical lasso: the covariance of rows in blocks, and a search for its lambda."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from farsa.arrays import Vector
from farsa.cluster.parts import as_parts
from farsa.losses.inverse_covariance import InverseCovariance
from farsa.losses.least_squares import LeastSquares
from farsa.selection.paths import path

RANGE = 0.01  # the least lambda of the first grid over its largest, and of a grid below the last


def mean_and_covariance(X: Any, assume_centred: bool) -> tuple[Vector, Vector]:
    """From the Hessian of least squares, whose last variable is the intercept."""
    [blocks] = as_parts(X)
    loss = LeastSquares(blocks, blocks.map(_zeros), intercept=not assume_centred)
    gram = loss.at(loss.origin_x).hessian() / loss.height
    if assume_centred:
        return np.zeros(len(gram)), gram
    return loss.layout.means, gram[:-1, :-1] - np.outer(gram[-1, :-1], gram[-1, :-1])


def _zeros(block: Any) -> Vector:
    return np.zeros(block.shape[0])


def log_likelihood(S: Vector, precision: Vector) -> float:
    """The mean, under a Gaussian, of rows whose covariance is S."""
    sign, log_determinant = np.linalg.slogdet(precision)
    value = log_determinant - np.sum(S * precision) - len(S) * math.log(2 * math.pi)
    return float(value / 2) if sign > 0 else -math.inf


def held_out_likelihoods(train: Vector, test: Vector, lams: Vector, **settings: Any) -> Vector:
    """For each of the falling lams off the diagonal, given the two covariances."""
    if not (train.diagonal() > 0).all():  # no fit exists
        return np.full(len(lams), -np.inf)
    fits = path(InverseCovariance(train), 1 - np.eye(len(train)), lams=lams, **settings)
    return np.array([log_likelihood(test, result.x) for result in fits.results])


def refined_search(
    score: Callable[[Vector], Vector], S: Vector, count: int, rounds: int
) -> tuple[Vector, Vector]:
    """The falling lams that were tried, and their scores, which are lams by folds.

    The first round starts at the least lambda with a diagonal solution. Each later one puts `count`
    more between the neighbours of the best so far.
    """
    largest = float(abs(S - np.diag(S.diagonal())).max()) or 1.0
    lams = np.geomspace(largest * RANGE, largest, count)[::-1]
    scores = score(lams)
    for _ in range(rounds - 1):
        best = best_index(scores)
        above = lams[max(best - 1, 0)]
        if best + 1 == len(lams):
            above, below = lams[best], RANGE * lams[best]
        else:
            below = lams[best + 1]
        new = np.geomspace(above, below, count + 2)[1:-1]
        lams, scores = np.concatenate([lams, new]), np.concatenate([scores, score(new)])
        falling = np.argsort(-lams, kind="stable")
        lams, scores = lams[falling], scores[falling]
    return lams, scores


def best_index(scores: Vector) -> int:
    """Of equal means, the last."""
    return len(scores) - 1 - int(np.argmax(scores.mean(axis=1)[::-1]))
