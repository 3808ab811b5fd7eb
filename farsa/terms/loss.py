"""What the methods need of a smooth convex function f.

They hold only vectors with one entry a variable. Vectors with one entry a row stay in here.
"""

from abc import ABC, abstractmethod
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
    n: int  # variables, which `layout` relates to the user's x
    layout: Layout
    costs: Costs  # of a product with the Hessian, and of forming it
    save_hessian: SaveHessian = "auto"
    constant_hessian = False
    has_dual = False
    has_columns = False  # of data, for `hessian_root` to be as cheap as a product
    is_remote = False  # each evaluation waits for a cluster
    flattens = False  # its curvature falls with its value, so that Newton's steps fall short
    floor: float | None = None  # the saturated model's value, where that is not 0
    rank = 1 << 62  # a bound on the Hessian's
    sample_size = 0  # the rows that `hessian` can sample from, or 0

    @abstractmethod
    def at(self, x: Vector, diagonal: bool = False) -> "LossPoint":
        """Evaluate. `diagonal` is a hint that the Hessian's diagonal will be wanted."""

    @abstractmethod
    def restrict(self, variables: Indices) -> "Loss":
        """The function of these variables alone, in rising order, with the others at 0."""

    def origin(self, penalty: BoundPenalty) -> Vector:
        """Where to start, unless the user says."""
        return np.zeros(self.n)

    def for_solves(self, count: int, tol: float) -> "Loss":
        """The same function, in the form that is fastest for so many solves by the tuned method."""
        return self

    def packed(self) -> PackedLoss | None:
        """The form in which a kernel can follow a path, if it has one."""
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

    def stiffened(self, share: float) -> "LossPoint":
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
