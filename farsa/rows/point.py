"""A loss with data, evaluated at x. Its vectors with one entry a row stay beside the rows."""

import math
from typing import Any

import numpy as np

from farsa.arrays import Vector
from farsa.cluster.parts import Parts
from farsa.kernels.rows import Rows
from farsa.rows import duality
from farsa.rows.block_sum import BlockSum
from farsa.rows.duality import Coupling, RowPoint
from farsa.terms.penalty import BoundPenalty


class DataPoint(RowPoint):
    _coupling: Coupling | None = None

    def __init__(
        self,
        loss: BlockSum,
        x: Vector,
        terms: Parts,
        value: float,
        gradient: Vector,
        diagonal: Vector | None,
        whole_gradient: Vector | None = None,
    ) -> None:
        self.loss, self.x, self.terms, self.value, self.gradient = loss, x, terms, value, gradient
        self._diagonal = loss.scales if loss.constant_hessian else diagonal
        self.whole_gradient = whole_gradient  # under a restriction, if it came free

    @property
    def rounding(self) -> float:
        return self.loss.rounding(self.value)

    def values_along(self, direction: Vector, steps: Vector) -> Vector:
        return self.loss.blocks.total(self.loss.block_class.values_along, self.x, direction, steps)

    def hessian_times(self, v: Vector) -> Vector:
        return self.loss.blocks.total(self.loss.block_class.hessian_times, self.terms, v)

    def hessian_diagonal(self) -> Vector:
        if self._diagonal is None:
            self._diagonal = self.loss.blocks.total(
                self.loss.block_class.hessian_diagonal, self.terms
            )
        return self._diagonal

    def scales(self) -> Vector:
        return self.loss.scales

    def hessian(self, sample: int | None = None) -> Vector:
        loss = self.loss
        scales = None if sample is None else np.where(loss.scales > 0, loss.scales, 1)
        sampled = 1.0 if sample is None else sample / loss.height
        return loss.blocks.total(loss.block_class.hessian, self.terms, sampled, scales)

    def stiffened(self, fraction: float) -> "DataPoint":
        terms = self.loss.blocks.map(self.loss.block_class.stiffened, self.terms, fraction)
        return DataPoint(self.loss, self.x, terms, self.value, self.gradient, None)

    def hessian_root(self) -> Rows:
        if self.loss.outputs is not None or self.loss.is_remote:
            return super().hessian_root()
        return self.loss.blocks.total(self.loss.block_class.hessian_root, self.terms)

    def recast(self, loss: Any, x: Vector, gradient: Vector | None = None) -> "DataPoint":
        widens = gradient is None and self.whole_gradient is None
        gradient = self.whole_gradient if gradient is None else gradient
        if gradient is None:
            gradient = loss.blocks.total(loss.block_class.gradient, self.terms)
        diagonal = loss.scales if self.terms is loss.origin_terms else None
        point = DataPoint(loss, x, self.terms, self.value, gradient, diagonal)
        point._coupling = self._bounded_coupling(loss) if widens else None
        return point

    def coupling(self) -> Coupling:
        loss = self.loss
        if self._coupling is None:
            column = loss.constant_coupling
            if column is None:
                column = loss.blocks.total(loss.block_class.coupling, self.terms)
            if loss.constant_hessian:
                loss.constant_coupling = column
            self._coupling = Coupling(column)
        return self._coupling

    def lower_bound(self, penalty: BoundPenalty) -> float:
        point, loss = self, self.loss
        # Correcting a dual point by damped curvatures would take straight rows out of the domain.
        if self.terms is loss.origin_terms and loss.undamped_terms is not None:
            point = DataPoint(loss, self.x, loss.undamped_terms, self.value, self.gradient, None)
        return duality.lower_bound(point, penalty)

    def gap_floor(self, penalty: BoundPenalty) -> float:
        return duality.gap_floor(self, penalty)

    def objection(self, penalty: BoundPenalty) -> str:
        return self.loss.objection(self, penalty)

    def _bounded_coupling(self, whole: BlockSum) -> Coupling | None:
        """Outside a restriction, Cauchy and Schwarz save a second pass over X."""
        part = self.loss
        fits = part.whole is whole and whole.whole is None and part.variables[-1] == whole.n - 1
        if not fits or whole.norms is None or whole.constant_hessian or whole.is_remote:
            return None
        inside, squares = part.blocks.total(part.block_class.coupling_and_size, self.terms)
        column, doubt = np.zeros(whole.n), 1.001 * math.sqrt(squares) * whole.norms
        column[part.variables], doubt[part.variables] = inside, 0
        return Coupling(column, doubt)
