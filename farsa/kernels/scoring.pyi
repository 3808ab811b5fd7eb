from farsa.arrays import Array, Indices, Vector
from farsa.kernels.packed import Packed

def products(packed: Packed, columns: Indices, table: Vector) -> Vector: ...
def count_pairs(
    ranks: Indices, weights: Vector, last_tied: Indices, is_event: Array, strata: Indices
) -> tuple[float, float]: ...
