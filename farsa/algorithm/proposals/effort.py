"""What the kernel reports of each lambda."""

from typing import NamedTuple


class Effort(NamedTuple):
    """A row of the kernel's records. The last four describe its first guess."""

    value: float
    steps: float  # a coordinate sweep counts as one
    evaluations: float
    hessians: float
    objective: float
    beta: float
    phi: float
    nonzeros: float


VALUE, STEPS, HESSIANS = map(Effort._fields.index, ("value", "steps", "hessians"))
