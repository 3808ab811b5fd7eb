from typing import Any

from farsa.arrays import Vector
from farsa.kernels.row_maps import RowMap

class Rows:
    height: int
    width: int
    def product(self, v: Vector, squared: bool = False) -> Vector: ...
    def fused(
        self, v: Vector | None, row_map: RowMap, transposed: bool = True, squares: bool = False
    ) -> tuple[float, Vector | Any, Vector | Any]: ...
