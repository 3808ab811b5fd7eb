from collections.abc import Callable

from farsa.kernels.faces import Face
from farsa.kernels.objectives import Objective

class Steps:
    hessians: int
    def __init__(self, face: Face, objective: Objective, poll: Callable[[], None]) -> None: ...

class DiagonalSteps(Steps): ...
