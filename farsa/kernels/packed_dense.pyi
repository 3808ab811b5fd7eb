from farsa.arrays import Indices, Vector
from farsa.kernels.dense import DenseRows
from farsa.kernels.packed import Packed

class PackedDense(Packed):
    def __init__(
        self, source: DenseRows, centres: Vector, factors: Vector, rows: Indices | None = None
    ) -> None: ...
