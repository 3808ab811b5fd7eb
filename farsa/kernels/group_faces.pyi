from farsa.arrays import Indices, Vector
from farsa.kernels.faces import Face

class GroupFace(Face):
    def __init__(self, weights: Vector, group_of: Indices) -> None: ...

class SparseGroupFace(GroupFace):
    def __init__(self, weights: Vector, group_of: Indices, l1: Vector) -> None: ...
