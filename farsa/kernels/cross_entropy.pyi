from farsa.arrays import Indices, Vector
from farsa.kernels.row_maps import RowMap

class CrossEntropy(RowMap):
    slopes: Vector
    probabilities: Vector
    def __init__(
        self, codes: Indices, classes: int, weights: Vector, offset: Vector | None = None
    ) -> None: ...
