from farsa.arrays import Vector
from farsa.kernels.rows import Rows

def sweep_saved(
    hessian: Vector,
    x: Vector,
    gradient: Vector,
    up: Vector,
    down: Vector,
    most: int,
    target: float,
    lower: Vector | None = None,
    upper: Vector | None = None,
) -> int: ...
def sweep_columns(
    columns: Rows,
    diagonal: Vector,
    ridge: Vector,
    start: Vector,
    start_gradient: Vector,
    x: Vector,
    image: Vector,
    up: Vector,
    down: Vector,
    lower: Vector | None = None,
    upper: Vector | None = None,
) -> float: ...
