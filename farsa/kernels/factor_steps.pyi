from collections.abc import Callable

from farsa.kernels.faces import Face
from farsa.kernels.objectives import Objective
from farsa.kernels.steps import Steps

class FactorSteps(Steps):
    def __init__(
        self, face: Face, objective: Objective, poll: Callable[[], None], is_exact: bool
    ) -> None: ...
