"""A path for each fold, where the convention changes the problem from fold to fold.

`farsa.cross_validate` gives every fold the same penalty, and keeps none of their fits.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

from farsa.kernels import threads
from farsa.selection.side_by_side import side_by_side

Fold = TypeVar("Fold")
Answer = TypeVar("Answer")


def for_each_fold(
    fit: Callable[[Fold], Answer], folds: Sequence[Fold], X: Any, lambdas: int
) -> list[Answer]:
    """The folds run side by side if their paths over X are long enough to gain by it."""

    def task(fold: Fold, _: Callable[[], None]) -> Answer:
        return fit(fold)

    nanoseconds = lambdas * X.size / 4  # roughly, for a product with X at each lambda
    with threads.limit(None):
        return side_by_side([partial(task, fold) for fold in folds], nanoseconds)
