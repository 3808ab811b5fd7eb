"""What a new H would cost, from all rows or a sample, and what CG would cost instead.

Costs are in nanoseconds, as measured on ordinary data; an error in one costs only time.
"""

import math
from typing import NamedTuple

import numpy as np

from farsa.algorithm.save_hessian import factor_cost
from farsa.problem.points import Point
from farsa.terms.loss import Loss

ROW_COST, PYTHON_COST = 6, 100_000  # in an iteration: a row's term, and the driver's own work
SINGLE_PRECISION = 0.7  # the cost of forming H in it, over that in double precision
FRESH_PROGRESS = 0.03  # the factor by which a new, exact H is expected to cut the measures
LEAST_ROWS, MOST_ROWS = 12, 1000  # sampled for each variable: H is then within 30%, or 3%
# CG's products for a model. Dense columns are seldom near orthogonal, nor are as many as rows.
SPARSE_PRODUCTS, DENSE_PRODUCTS, MORE_AT_FULL_RANK = 6, 20, 60


class Plan(NamedTuple):
    """How a new H would be formed."""

    support: int  # the nonzeros to expect
    sample: int | None  # the rows for an H in single precision, or None for the exact one
    step_cost: float  # of an iteration that forms no H
    forming_cost: float
    progress: float  # the factor by which it should cut the measures


def plan_hessian(point: Point, may_sample: bool) -> Plan:
    """If H costs more than the steps that it serves, sample as many rows as cost half a step."""
    loss = point.problem.loss
    rows, cost = loss.sample_size, loss.costs.gram
    support = max(int(np.count_nonzero(point.x != 0)), min(loss.rank, loss.n // 2))
    step_cost = loss.costs.product + ROW_COST * rows + factor_cost(support) + PYTHON_COST
    if not (may_sample and rows and cost > (2 if loss.constant_hessian else 1) * step_cost):
        return Plan(support, None, step_cost, cost, FRESH_PROGRESS)
    sample = int(max(LEAST_ROWS * loss.n, min(step_cost / 2 / cost * rows, MOST_ROWS * loss.n)))
    if 2 * sample >= rows:
        return Plan(support, rows, step_cost, SINGLE_PRECISION * cost, FRESH_PROGRESS)
    progress = max(FRESH_PROGRESS, math.sqrt(support / sample))
    return Plan(support, sample, step_cost, SINGLE_PRECISION * cost * sample / rows, progress)


def usual_products(loss: Loss) -> float:
    least = DENSE_PRODUCTS if loss.sample_size else SPARSE_PRODUCTS
    return least + MORE_AT_FULL_RANK * min(loss.n / loss.rank, 1)
