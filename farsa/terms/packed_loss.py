"""A loss in the form in which a kernel follows a path, and the driver checks what it proposes."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

from farsa.arrays import Array, Indices, Vector
from farsa.kernels.faces import Face
from farsa.kernels.objectives import Objective
from farsa.kernels.packed import Packed
from farsa.kernels.steps import Steps
from farsa.terms.packed_penalty import PackedPenalty


class PackedCosts(NamedTuple):
    """Estimates in nanoseconds."""

    columns: Vector  # of each variable, in a product
    rows: float  # of an evaluation, besides its products
    pair: float  # of an entry of H, as a fraction of a column's product
    column_of_h: float  # besides its entries
    whole: float  # of one whole gradient among many
    read: float  # of those gradients together, besides
    is_dense: bool = True


class Examined(NamedTuple):
    """What the whole loss says of some proposals. Each array has a row for each."""

    gradients: Vector  # X'u, for the dual points u
    roundings: Vector  # about the error in each value
    is_balanced: Array  # the gradient is 0 on the free variables
    dual_values: Callable[[Vector], Vector]  # minus the conjugate at each u times its scale
    least_errors: Vector | float = 0.0  # that this form can tell; to ask for less needs `fallback`


class RowTerms(NamedTuple):
    """What sweeps and steps in the rows' space read of a loss. Each evaluation rewrites them."""

    columns: Packed
    stride: int  # the variables of one class
    weights: Vector
    curvatures: Vector
    probabilities: Vector | None  # classes by rows


class PackedLoss(ABC):
    objective: Objective
    costs: PackedCosts
    dual_length: int  # of the dual points that the kernel must write
    responses = 1  # whose variables share one H
    misfit = 0.0  # by which half of Pearson's statistic may exceed the loss, generously
    straight_part = 0.0  # the fraction of the loss whose gap is linear in a scaling of its slopes

    @abstractmethod
    def reserve(self, variables: Indices, work: float) -> None:
        """Get ready for evaluations on these variables, of about `work` nanoseconds each."""

    @abstractmethod
    def examine(
        self, variables: Indices, table: Vector, values: Vector, duals: Vector, free: Indices
    ) -> Examined:
        """Given the proposals on the variables, their losses and their dual points."""

    def row_terms(self) -> RowTerms | None:
        return None

    def variables_per_row(self, penalty: PackedPenalty) -> int:
        """Several, if under this penalty a factor needs only one row for them all."""
        return 1

    def steps_by_row(self, face: Face, poll: Callable[[], None]) -> Steps:
        """The steps that keep such a factor."""
        raise NotImplementedError

    def fallback(self) -> "PackedLoss | None":
        """A slower form with fewer rounding errors, if there is one."""
        return None
