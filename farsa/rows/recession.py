"""Whether unpenalised variables leave a loss with rows without a minimum.

They do if some direction d lowers a term for ever and raises none, as where classes are separated.
Each term's need is one or more inequalities a'd >= 0. With c the sum of all the a, such a d exists
unless -c is a nonnegative combination of them, and then the residual of that least-squares problem
is one. A few rows decide it, so they are gathered as the residual is found to violate them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from farsa.arrays import Array, Indices, Vector
from farsa.rows.block import Block
from farsa.rows.block_sum import BlockSum
from farsa.terms.loss import LossPoint
from farsa.terms.penalty import BoundPenalty

MOST_SEARCHED = 256  # unpenalised variables
MOST_ROUNDS = 30  # of gathering rows; a few are usual
ROWS_A_ROUND = 3  # for each variable
NEGLIGIBLE = 1e-9  # a residual this small against c, or an entry against the largest, is 0
ROUNDING = 1e-12  # of a'd, against the size of its terms


class Free(NamedTuple):
    """The places of some variables in a table of classes by features. The intercept's is last."""

    columns: Indices  # of X, that any of them uses
    classes: Indices
    features: Indices  # among those columns
    outputs: int  # the number of classes


def suspects(point: LossPoint, penalty: BoundPenalty) -> tuple[Indices, Array] | None:
    """The variables that could recede, and the only sign with which each could, or 0 for both."""
    pull, intercepts = np.ones(len(point.x)), point.loss.layout.intercepts
    rising, falling = (penalty.free_variables(0 * pull, each) for each in (-pull, pull))
    free = rising if rising is falling else np.union1d(rising, falling)
    if len(free) == len(intercepts):  # `null_intercept` has found their minimum
        return None
    if len(free) > MOST_SEARCHED:  # those that recede have lost their curvature
        left = point.hessian_diagonal() / np.where(point.scales() > 0, point.scales(), np.nan)
        flattest = free[np.argsort(left[free], kind="stable")[:MOST_SEARCHED]]
        free = np.union1d(flattest, intercepts)
    return free, 1.0 * np.isin(free, rising) - np.isin(free, falling)


def intercept_recedes(loss: BlockSum) -> bool:
    return set(loss.blocks.total(_distinct_signs)) in ({1}, {-1})


def _distinct_signs(block: Block) -> list[float]:
    return list(np.unique(block.falling_signs()[block.weights > 0]))


def recedes(loss: BlockSum, variables: Indices, signs: Array) -> bool:
    width = loss.layout.width
    classes, features = np.divmod(variables, width + loss.has_intercept)
    columns = np.unique(features[features < width])
    free = Free(columns, classes, np.searchsorted(columns, features), loss.outputs or 1)
    total, squares = loss.blocks.total(_total, free)
    return search(total, squares, signs, lambda d: loss.blocks.total(_violated, free, d))


def search(
    total: Vector, squares: Vector, signs: Array, violations: Callable[[Vector], list[Vector]]
) -> bool:
    """Given c, the columns' squared norms, and a way to find some a that a direction fails."""
    units = (squares > 0) / np.sqrt(np.where(squares > 0, squares, 1))
    total, needs = units * total, np.diag(1.0 * signs)[signs != 0]
    for _ in range(MOST_ROUNDS):
        direction = _residual(needs, total)
        if not direction.any():
            return False
        violated = np.vstack(violations(units * direction)) * units
        if not len(violated):
            return not (direction * signs < 0).any()
        violated /= np.linalg.norm(violated, axis=1, keepdims=True)
        needs = np.vstack([needs, violated])
    return False


def _residual(needs: Vector, total: Vector) -> Vector:
    """The nearest vector to `total` that meets the needs, without its rounding errors."""
    from scipy.optimize import nnls  # slow to import, and few problems come here

    residual = total.copy()
    if len(needs):
        try:
            active = needs[nnls(needs.T, -total, maxiter=10 * len(needs))[0] > 0].T
        except RuntimeError:  # it cycles, so nothing can be proved
            return 0 * total
        for _ in range(2):  # the first time, most of the digits may cancel
            residual -= active @ np.linalg.lstsq(active, residual, rcond=None)[0]
    largest = abs(residual).max()
    is_real = largest > NEGLIGIBLE * abs(total).max()
    return residual * (is_real & (abs(residual) > NEGLIGIBLE * largest))


def _total(block: Block, free: Free) -> tuple[Vector, Vector]:
    """c, and the squared norms of the variables' columns."""
    rising, falling = np.broadcast_arrays(*block.recession_pairs())
    matrix, counted = block.data.take(free.columns), 1.0 * (block.weights > 0)
    starts, size = np.arange(block.height)[:, None], (free.outputs + 1) * block.height
    ups, downs = (
        np.bincount((side * block.height + starts).ravel(), minlength=size)
        for side in (rising, falling)
    )
    net = (ups - downs).reshape(-1, block.height)[:-1] * counted
    table = np.array([np.append(matrix.transposed_times(u), u.sum()) for u in net])
    squares = np.append(matrix.squares(counted), counted.sum())
    return table[free.classes, free.features], squares[free.features]


def _violated(block: Block, free: Free, direction: Vector) -> list[Vector]:
    """The a that the direction fails most, if by more than rounding."""
    rising, falling = np.broadcast_arrays(*block.recession_pairs())
    matrix, table = block.data.take(free.columns), np.zeros((free.outputs, len(free.columns) + 1))
    table[free.classes, free.features] = direction
    z = np.column_stack([*(matrix.times(v[:-1]) + v[-1] for v in table), np.zeros(block.height)])
    margins = np.take_along_axis(z, rising, 1) - np.take_along_axis(z, falling, 1)
    margins[block.weights == 0] = 0
    # Equal margins are most likely equal rows, of which one is enough.
    values, places = np.unique(margins, return_index=True)
    rows, pairs = np.divmod(
        places[values < 0][: ROWS_A_ROUND * len(direction) + 30], rising.shape[1]
    )
    entries = np.column_stack([matrix.dense_rows(rows), np.ones(len(rows))])[:, free.features]
    up, down = (side[rows, pairs, None] == free.classes for side in (rising, falling))
    needs = entries * (1.0 * up - down)
    return [needs[needs @ direction < -ROUNDING * (abs(needs) @ abs(direction))]]
