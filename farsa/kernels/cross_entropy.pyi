from farsa.arrays import Indices, Vector
from farsa.kernels.row_loss import RowLoss

class CrossEntropy(RowLoss):
    probabilities: Vector
    def __init__(
        self, codes: Indices, classes: int, weights: Vector, offset: Vector | None = None
    ) -> None: ...
