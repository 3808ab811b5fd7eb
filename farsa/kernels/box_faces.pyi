from farsa.arrays import Vector
from farsa.kernels.faces import Face

class BoxFace(Face):
    def __init__(self, weights: Vector, bounds: Vector) -> None: ...
