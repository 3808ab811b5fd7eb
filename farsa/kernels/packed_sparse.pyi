from farsa.arrays import Array, Vector
from farsa.kernels.packed import Packed

class PackedSparse(Packed):
    def __init__(
        self,
        tiles: list[tuple[Array, Array, Vector | None]],
        height: int,
        tile_height: int,
        costs: Vector,
        centres: Vector,
        factors: Vector,
    ) -> None: ...
