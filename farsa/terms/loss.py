"""What the methods need of a smooth convex function f.

They hold only vectors with one entry a variable. Vectors with one entry a row stay in here.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Literal

import numpy as np

from farsa.arrays import Indices, Vector
from farsa.kernels.dense import DenseRows
from farsa.kernels.rows import Rows
from farsa.matrices.base import Costs, Nonzeros
from farsa.terms.layout import Layout
from farsa.terms.packed_loss import PackedLoss
from farsa.terms.penalty import BoundPenalty

EPSILON = float(np.finfo(np.float64).eps)

SaveHessian = bool | Literal["auto", "thesis"]


class Loss(ABC):
    """A subclass sets the first three attributes. The others' defaults suit any convex function,
    and a loss that knows better says so.
    """

    n: int  # variables, which `layout` relates to the user's x
    layout: Layout
    costs: Costs  # of a product with the Hessian, and of forming it

    # The shape of f, which lets a method take better steps.
    constant_hessian = False  # f is a quadratic, so one H serves for ever
    flattens = False  # the curvature falls with the value, so Newton's steps fall short
    has_straight_pieces = False  # so the curvature at one point is no guide to that at the next
    rank = 1 << 62  # a bound on the Hessian's
    is_log_determinant = False  # of a matrix, for which there is a method of its own

    # How a solution is judged.
    has_dual = False  # `lower_bound` gives a duality gap
    floor: float | None = None  # the saturated model's value, where that is not 0
    is_user_code = False  # the gradient may be wrong, so a method must watch for ascent

    # How the Hessian is best had.
    has_hessian = True  # or else its products are differences of gradients, and L-BFGS does better
    save_hessian: SaveHessian = "auto"  # the user's wish
    thesis_ridge = 0.0  # what FaRSA as printed adds to the diagonal

    # Where the data is.
    has_columns = False  # in memory, so that `hessian_root` is as cheap as a product
    is_remote = False  # on a cluster, for which each evaluation waits
    sample_size = 0  # the rows that `hessian` can sample from, or 0

    @abstractmethod
    def at(self, x: Vector, diagonal: bool = False) -> "LossPoint":
        """Evaluate. `diagonal` is a hint that the Hessian's diagonal will be wanted."""

    @abstractmethod
    def restrict(self, variables: Indices) -> "Loss":
        """The function of these variables alone, in rising order, with the others at 0."""

    def take_after(self, whole: "Loss") -> None:
        """For a restriction's constructor: all that holds of it because it holds of the whole."""
        self.constant_hessian, self.flattens = whole.constant_hessian, whole.flattens
        self.rank, self.has_dual, self.floor = whole.rank, whole.has_dual, whole.floor
        self.has_straight_pieces = whole.has_straight_pieces
        self.is_user_code, self.has_hessian = whole.is_user_code, whole.has_hessian
        self.save_hessian, self.thesis_ridge = whole.save_hessian, whole.thesis_ridge
        self.layout, self.is_remote = whole.layout, whole.is_remote

    def origin(self, penalty: BoundPenalty) -> Vector:
        """Where to start, unless the user says."""
        return np.zeros(self.n)

    def for_solves(self, count: int, tol: float) -> "Loss":
        """The same function, in the form that is fastest for so many solves by the tuned method."""
        return self

    def packed(self) -> PackedLoss | None:
        """The form in which a kernel can follow a path, if it has one."""
        return None

    def proposer(
        self, penalty: BoundPenalty
    ) -> Callable[["LossPoint", BoundPenalty], Vector] | None:
        """A kernel that goes from any point to a likely solution, for multiples of this penalty."""
        return None

    def nonzeros(self) -> Nonzeros | None:
        """Of the data, if there is any."""
        return None


class LossPoint(ABC):
    """A loss evaluated at x."""

    loss: Loss
    x: Vector
    value: float
    gradient: Vector

    @property
    def rounding(self) -> float:
        """About the error in `value`."""
        return 8 * EPSILON * abs(self.value)

    def values_along(self, direction: Vector, steps: Vector) -> Vector:
        """The loss at x + step * direction, for each of the steps."""
        return np.array([self.loss.at(self.x + step * direction).value for step in steps])

    @abstractmethod
    def hessian_times(self, v: Vector) -> Vector: ...

    @abstractmethod
    def hessian_diagonal(self) -> Vector:
        """Exact, or where that would be dear an estimate."""

    def scales(self) -> Vector:
        """A typical Hessian diagonal, which gives each variable its unit."""
        return self.hessian_diagonal()

    def hessian(self, sample: int | None = None) -> Vector:
        """A new dense matrix: exact, or a rough one from about `sample` rows."""
        matrix = np.array([self.hessian_times(unit) for unit in np.eye(len(self.x))])
        return (matrix + matrix.T) / 2

    def stiffened(self, fraction: float) -> "LossPoint":
        """The point with more curvature in the terms that have almost none but a steep slope."""
        return self

    def hessian_root(self) -> Rows:
        """The columns of a matrix B with B'B = H, for coordinate descent."""
        eigenvalues, vectors = np.linalg.eigh(self.hessian())
        return DenseRows(vectors * np.sqrt(np.maximum(eigenvalues, 0)))

    def recast(self, loss: Loss, x: Vector, gradient: Vector | None = None) -> "LossPoint":
        """This point as x of another restriction of the same loss, given the gradient if known."""
        return loss.at(x)

    def lower_bound(self, penalty: BoundPenalty) -> float | None:
        """A feasible dual value for the loss plus this penalty, or None without a dual."""
        return None

    def shows_unbounded(self, penalty: BoundPenalty) -> bool:
        """Whether the loss plus the penalty falls without bound along the ray through x. Cheap."""
        return False

    def objection(self, penalty: BoundPenalty) -> str:
        """Why this is no solution, however small its measures and its gap are; or nothing."""
        return ""

    def gap_floor(self, penalty: BoundPenalty) -> float:
        """Most of the gap, if that can be had without a pass over the data."""
        return 0.0
