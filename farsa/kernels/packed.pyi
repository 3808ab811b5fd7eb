from farsa.arrays import Vector

class Packed:
    height: int
    tiles: int
    costs: Vector
    def transposed_times_each(self, vectors: Vector, out: Vector) -> None: ...
