from farsa.arrays import Indices, Vector

class BoxAscent:
    def __init__(
        self,
        W: Vector,
        lower: Vector,
        upper: Vector,
        coefficients: Vector,
        complements: Vector,
        slack: float,
    ) -> None: ...
    def sweep(self, relaxation: float) -> float: ...
    def precision(self) -> tuple[Indices, Indices, Vector]: ...
