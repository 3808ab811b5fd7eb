from farsa.arrays import Indices, Vector
from farsa.kernels.objectives import Objective
from farsa.kernels.packed import Packed
from farsa.kernels.row_maps import RowMap

class RowSum(Objective):
    def __init__(
        self, packed: Packed, terms: RowMap, weights: Vector, classes: int, stride: int
    ) -> None: ...
    def reserve(self, variables: Indices, work: float = 0) -> None: ...
    def values(self, variables: Indices, table: Vector) -> Vector: ...
