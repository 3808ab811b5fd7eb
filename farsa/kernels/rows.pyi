from typing import Any

from farsa.arrays import Vector
from farsa.kernels.row_maps import RowMap

class Rows:
    height: int
    width: int
    def product(self, v: Vector, squared: bool = False) -> Vector: ...
    def fused(
        self,
        v: Vector | None,
        row_map: RowMap,
        transposed: bool = True,
        squares: bool = False,
        power: int = 2,
    ) -> tuple[float, Vector | Any, Vector | Any]: ...

class WithOnes(Rows):
    def __init__(self, inner: Rows) -> None: ...
