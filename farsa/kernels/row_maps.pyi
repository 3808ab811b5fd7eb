from farsa.arrays import Vector

class RowMap:
    curvatures: Vector
    def map(self, z: Vector) -> float: ...

class Given(RowMap):
    def __init__(self, u: Vector, curvatures: Vector | None = None) -> None: ...

class Weighted(RowMap):
    def __init__(self, weights: Vector) -> None: ...
