from farsa.arrays import Vector
from farsa.kernels.row_loss import RowLoss

TRACE: float

class HuberError(RowLoss):
    def __init__(self, y: Vector, weights: Vector, offset: Vector | None, delta: float) -> None: ...

class HingeError(RowLoss): ...
