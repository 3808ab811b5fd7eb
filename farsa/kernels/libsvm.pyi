from farsa.arrays import Array, Vector

class Fault(Exception): ...

def parse(
    text: bytes, first_index: int, most_columns: int
) -> tuple[Vector, Array, Array, Array, Vector, int]: ...
