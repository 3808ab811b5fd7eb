from farsa.arrays import Indices, Vector

def by_variable(
    gradients: Vector, lams: Vector, per_up: Vector, per_down: Vector, left_out: Vector
) -> tuple[Vector, Vector]: ...
def by_group(
    gradients: Vector, lams: Vector, per_weight: Vector, group_of: Indices, left_out: Vector
) -> tuple[Vector, Vector]: ...
def by_sparse_group(
    gradients: Vector,
    lams: Vector,
    weights: Vector,
    l1: Vector,
    members: Indices,
    starts: Indices,
    left_out: Vector,
) -> tuple[Vector, Vector]: ...
