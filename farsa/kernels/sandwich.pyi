from farsa.arrays import Indices, Vector

def sandwich(
    outer: Vector,
    starts: Indices,
    indices: Indices,
    values: Vector,
    rows: Indices,
    columns: Indices,
) -> Vector: ...
