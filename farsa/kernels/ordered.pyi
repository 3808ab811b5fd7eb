from farsa.arrays import Indices, Vector
from farsa.kernels.rows import Rows

def saved(
    hessian: Vector, order: Indices, x: Vector, gradient: Vector, up: Vector, down: Vector
) -> None: ...
def by_columns(
    columns: Rows,
    ridge: Vector,
    diagonal: Vector,
    order: Indices,
    x: Vector,
    gradient: Vector,
    up: Vector,
    down: Vector,
    image: Vector,
) -> None: ...
def low_rank(
    left: Vector,
    right: Vector,
    base: Vector,
    diagonal: Vector,
    order: Indices,
    x: Vector,
    gradient: Vector,
    up: Vector,
    down: Vector,
    image: Vector,
) -> None: ...
