from typing import Any

from farsa.arrays import Indices, Vector
from farsa.kernels.objectives import Objective
from farsa.kernels.packed import Packed
from farsa.kernels.risk_sets import PartialLikelihood

class CoxObjective(Objective):
    def __init__(self, packed: Packed, sets: Any) -> None: ...
    def reserve(self, variables: Indices, work: float = 0) -> None: ...
    def hessian(self, variables: Indices, terms: PartialLikelihood) -> Vector: ...
