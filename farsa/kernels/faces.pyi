from farsa.arrays import Indices, Vector

class Face:
    def __init__(self, weights: Vector) -> None: ...
    def examine(
        self, variables: Indices, table: Vector, gradients: Vector, lams: Vector, losses: Vector
    ) -> Vector: ...
