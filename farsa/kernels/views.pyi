from farsa.arrays import Vector
from farsa.kernels.rows import Rows

class WithOnes(Rows):
    def __init__(self, inner: Rows) -> None: ...

class Shifted(Rows):
    def __init__(self, inner: Rows, r: Vector, shifts: Vector) -> None: ...
