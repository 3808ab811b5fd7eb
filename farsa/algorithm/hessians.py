"""The two ways to hold H + diag(ridge): saved as a matrix, or as products with the loss's."""

from functools import cached_property

from farsa.arrays import Vector
from farsa.kernels.rows import Rows
from farsa.problem.points import Point, Tally


class Saved:
    def __init__(self, matrix: Vector, tally: Tally) -> None:
        self.matrix, self.counts = matrix, tally.counts

    @classmethod
    def at(cls, point: Point, sample: int | None = None) -> "Saved":
        point.problem.tally.counts["hessians"] += 1
        saved = cls(point.smooth.hessian(sample), point.problem.tally)
        if point.problem.penalty.ridge is not None:
            saved.add_ridge(point.problem.penalty.ridge)
        return saved

    def add_ridge(self, ridge: Vector | float) -> None:
        self.matrix.reshape(-1)[:: len(self.matrix) + 1] += ridge

    @property
    def diagonal(self) -> Vector:
        return self.matrix.diagonal().copy()

    def times(self, v: Vector) -> Vector:
        self.counts["hessian_products"] += 1
        return self.matrix @ v


class Unsaved:
    def __init__(self, point: Point) -> None:
        self.smooth, self.counts = point.smooth, point.problem.tally.counts
        self.ridge: Vector | float | None = point.problem.penalty.ridge

    def add_ridge(self, ridge: Vector | float) -> None:
        self.ridge = ridge if self.ridge is None else self.ridge + ridge

    @property
    def diagonal(self) -> Vector:
        diagonal = self.smooth.hessian_diagonal()
        return diagonal if self.ridge is None else diagonal + self.ridge

    @cached_property
    def root(self) -> Rows:
        return self.smooth.hessian_root()

    def times(self, v: Vector) -> Vector:
        self.counts["hessian_products"] += 1
        product = self.smooth.hessian_times(v)
        return product if self.ridge is None else product + self.ridge * v


Hessian = Saved | Unsaved
