"""The logistic loss (section 5.1.2.2): the mean of log(1 + exp(-y z))."""

import math
from typing import Any, Self

import numpy as np

from farsa.arrays import Array, Indices, Vector, sum_by
from farsa.kernels import conjugates
from farsa.kernels.row_maps import Entropy, LogisticError
from farsa.rows.block import Block, Terms
from farsa.rows.labels import merge_classes, read_signs, require_weight
from farsa.rows.loss import DataLoss
from farsa.terms.loss import EPSILON


class LogisticBlock(Block):
    labels: Array
    conjugates = staticmethod(conjugates.logistic)

    def read_response(self, y: Any) -> Vector:
        self.labels, signs = read_signs(y, self.height)
        return signs

    def relabelled(self, classes: Array) -> Self:
        """A block with one class cannot tell by itself which of the two that is."""
        return self if self.labels[0] == classes[0] else self.changed(y=-self.y)

    def row_loss(self, weights: Vector) -> LogisticError:
        return LogisticError(self.y, weights, self.offset)

    def class_weights(self) -> tuple[Vector, float]:
        """And the weighted sum of the offset."""
        shift = 0.0 if self.offset is None else float(np.sum(self.weights * self.offset))
        return sum_by(self.y > 0, self.weights, 2), shift

    def recession_pairs(self) -> tuple[Indices, Indices]:
        falling = (self.y > 0).astype(np.intp)[:, None]
        return 1 - falling, falling

    def conjugate(self, terms: Terms, u: Vector, scale: float) -> float:
        if u is not terms.slopes:  # it must be the weight times a probability, but for rounding
            halves = self.weights / 2
            if (abs(u * self.y + halves) > (1 + 8 * EPSILON) * halves).any():
                return -math.inf
        return Entropy(u, self.weights, scale).map(u)


class Logistic(DataLoss):
    """The mean of log(1 + exp(-y z)), for any two labels, `classes`; the larger is +1.

    z = X x + intercept + offset. `DataLoss` describes the other arguments.
    """

    block_class = LogisticBlock
    classes: Array
    flattens = may_recede = True

    def read_classes(self, found: list[Array]) -> None:
        self.classes = merge_classes(found, most=2)
        if any(len(labels) < 2 for labels in found):
            self.blocks = self.blocks.map(LogisticBlock.relabelled, self.classes)

    def null_intercept(self) -> float:
        weights, shift = self.blocks.total(LogisticBlock.class_weights)
        require_weight(weights, self.classes)
        return float(np.log(weights[1] / weights[0]) - shift)
