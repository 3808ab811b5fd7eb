from farsa.arrays import Indices, Vector
from farsa.kernels.objectives import Objective
from farsa.kernels.packed import Packed

class Responses(Objective):
    responses: int
    def reserve(self, variables: Indices, work: float = 0) -> Indices | None: ...

class ResponsesFromGram(Responses):
    def __init__(
        self, gram: Vector, origin: Vector, origin_value: float, origin_gradient: Vector
    ) -> None: ...

class ResponsesFromRows(Responses):
    def __init__(
        self, packed: Packed, weights: Vector, origin: Vector, squares: Vector, residuals: Vector
    ) -> None: ...
