from farsa.arrays import Vector
from farsa.kernels.rows import Rows

PADDING: int

def hessian_product(
    rows: Rows, table: Vector, probabilities: Vector, weights: Vector
) -> Vector: ...
