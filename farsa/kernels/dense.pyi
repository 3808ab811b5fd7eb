from farsa.arrays import Array, Indices, Vector
from farsa.kernels.rows import Rows

class DenseRows(Rows):
    def __init__(
        self, array: Array, columns: Indices | None = None, centres: Vector | None = None
    ) -> None: ...
    def packed(self, order: str) -> Array: ...
