from collections.abc import Callable

from farsa.kernels.faces import Face
from farsa.kernels.responses import Responses
from farsa.kernels.steps import Steps

class MultiTaskSteps(Steps):
    def __init__(self, face: Face, objective: Responses, poll: Callable[[], None]) -> None: ...
