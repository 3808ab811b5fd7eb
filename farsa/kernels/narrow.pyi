from farsa.arrays import Vector
from farsa.kernels.rows import Rows

class Narrow(Rows):
    def __init__(self, inner: Rows, target: Vector | None = None, anchor: float = 0) -> None: ...
