from farsa.arrays import Indices, Vector

def factorise(hessian: Vector, support: Indices, ridge: float) -> Vector | None: ...
def solve(factor: Vector, right_side: Vector) -> Vector: ...
def ordered_support(
    hessian: Vector,
    x: Vector,
    up: Vector,
    down: Vector,
    lower: Vector | None = None,
    upper: Vector | None = None,
) -> Indices: ...
def descend(
    hessian: Vector,
    factor: Vector,
    support: Indices,
    x: Vector,
    gradient: Vector,
    up: Vector,
    down: Vector,
    lower: Vector | None = None,
    upper: Vector | None = None,
) -> int: ...
