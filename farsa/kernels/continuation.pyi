from collections.abc import Callable

from farsa.arrays import Indices, Vector
from farsa.kernels.faces import Face
from farsa.kernels.objectives import Objective
from farsa.kernels.steps import Steps

SOLUTIONS_READ: int

class Continuation:
    def __init__(
        self, whole: Face, face: Face, objective: Objective, poll: Callable[[], None]
    ) -> None: ...
    def propose(
        self,
        steps: Steps,
        variables: Indices,
        gradient: Vector,
        value: float,
        lams: Vector,
        trends: Vector,
        table: Vector,
        dual_points: Vector,
        costs: Vector,
        targets: dict[str, float],
    ) -> tuple[Vector, bool]: ...
