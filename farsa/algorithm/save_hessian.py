"""Whether to form H and save it, or only multiply with it: Algorithm 8, and a cost model."""

import numpy as np

from farsa.result import HessianChoice
from farsa.terms.loss import Loss

N_T = 10_000  # n_t: from this many variables the thesis never saves H
T = 10  # the products that it expects


def thesis_choice(loss: Loss) -> HessianChoice | None:
    """Algorithm 8 as printed, for a loss that has a data matrix.

    (5.9a) prices forming H at about N nnz / 2, so this saves H only below some 40 rows.
    """
    counts = loss.nonzeros()
    if counts is None:
        return None
    rows, filled_rows, by_column = counts
    n, nnz = len(by_column), int(by_column.sum())
    row_additions = nnz - filled_rows
    column_additions = int(np.maximum(by_column - 1, 0).sum())
    saved = (
        T * n**2 - T * n / 3 + (rows + 1) / 3 * nnz + (rows + 1) / 6 * column_additions
    )  # (5.9a)
    unsaved = 4 / 3 * T * nnz + T / 3 * (row_additions + column_additions)  # (5.9b)
    return HessianChoice(n < N_T and saved < unsaved, "thesis", saved, unsaved)


def factor_cost(size: int) -> float:
    """Nanoseconds for one model with H saved: a Cholesky factor, and some sweeps."""
    return 20_000 + 10 * size**2 + 0.025 * size**3


def cost_model_choice(loss: Loss, forming: float, support: int, products: float) -> HessianChoice:
    """Forming H and factorising it, against the products that CG would need, in nanoseconds."""
    saved = forming + factor_cost(support)
    unsaved = products * (loss.costs.product + 40_000 + 30 * loss.n)
    return HessianChoice(bool(saved < unsaved), "cost model", float(saved), float(unsaved))
