from collections.abc import Callable

from farsa.arrays import Vector
from farsa.kernels.row_loss import RowLoss

class PythonTerms(RowLoss):
    def __init__(
        self, function: Callable[[Vector, Vector, Vector], float], y: Vector, weights: Vector
    ) -> None: ...
