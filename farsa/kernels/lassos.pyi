from farsa.arrays import Vector

class Lassos:
    def __init__(self, gram: Vector) -> None: ...
    def improve(
        self, x: Vector, gradients: Vector, up: Vector, down: Vector, ridge: Vector | None = None
    ) -> None: ...
