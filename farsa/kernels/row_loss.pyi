from farsa.arrays import Vector
from farsa.kernels.row_maps import RowMap

class RowLoss(RowMap):
    slopes: Vector
    def __init__(self, y: Vector, weights: Vector, offset: Vector | None = None) -> None: ...
    def dual_values(self, table: Vector, scales: Vector) -> Vector: ...
