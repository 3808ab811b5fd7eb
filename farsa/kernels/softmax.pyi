from farsa.arrays import Vector
from farsa.kernels.rows import Rows

PADDING: int

def times(rows: Rows, table: Vector, classes: int) -> Vector: ...
def transposed_times(rows: Rows, scores: Vector, squared: bool) -> Vector: ...
def hessian_product(
    rows: Rows, table: Vector, probabilities: Vector, weights: Vector
) -> Vector: ...
