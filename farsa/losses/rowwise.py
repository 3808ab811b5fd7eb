"""A user's own terms, one a row."""

from collections.abc import Callable
from typing import Any

from farsa.arrays import Vector
from farsa.rows.loss import DataLoss


class Rowwise(DataLoss):
    """The mean of convex terms that you compute in NumPy, with z = X x + intercept + offset.

    `terms(z, y)` returns three arrays like z: the values, and their first and second derivatives
    in z. It gets any selection of the rows, so each entry must depend on its own z and y alone.
    A value may be infinite outside the term's domain. `DataLoss` describes the other arguments.
    """

    def __init__(
        self, X: Any, y: Any, terms: Callable[[Vector, Vector], Any], **options: Any
    ) -> None:
        if not callable(terms):
            raise ValueError(f"terms must be a function, not {terms!r}")
        self.function = terms
        super().__init__(X, y, **options)

    def terms(self, z: Vector, y: Vector) -> Any:
        return self.function(z, y)
