from farsa.arrays import Vector

class Objective: ...

class Quadratic(Objective):
    def __init__(
        self, hessian: Vector, origin: Vector, origin_value: float, origin_gradient: Vector
    ) -> None: ...
