from collections.abc import Callable
from typing import Any

from farsa.kernels.faces import Face
from farsa.kernels.objectives import Objective
from farsa.kernels.steps import Steps

class RowSpaceSteps(Steps):
    def __init__(
        self, face: Face, objective: Objective, poll: Callable[[], None], terms: tuple[Any, ...]
    ) -> None: ...
