"""The multinomial loss, the log-linear model of section 1.3.2: the mean cross-entropy.

With probabilities p = softmax(z), a row's slopes are w (p - e_y) and its curvature is the matrix
w (diag(p) - p p'). Vectors over the rows hold one class after another.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from farsa.arrays import Array, Indices, Vector, as_real, require_finite, sum_by
from farsa.kernels.cross_entropy import CrossEntropy
from farsa.kernels.softmax import PADDING
from farsa.matrices import Matrix
from farsa.matrices.by_class import ByClass
from farsa.rows.block import Block, MatrixSummary, Summary, Terms
from farsa.rows.labels import MOST_CLASSES, read_codes
from farsa.rows.loss import DataLoss

FAINT_RIDGE = 1e-10  # of H's diagonal: above its rounding errors, and too small to slow Newton down


@dataclass
class SoftmaxTerms(Terms):
    probabilities: Vector  # classes by rows

    @cached_property
    def by_rows(self) -> Vector:
        """The probabilities as the kernel reads them."""
        classes, rows = self.probabilities.shape
        table = np.zeros((rows, -(-classes // PADDING) * PADDING))
        table[:, :classes] = self.probabilities.T
        return table


class MultinomialBlock(Block):
    labels: Array
    matrix: ByClass
    own: Indices  # each row's place in its class

    def read_response(self, y: Any) -> Indices:
        self.labels, codes = read_codes(y, self.height, MOST_CLASSES)
        return codes

    def read_offset(self, offset: Any) -> Array:
        return as_real(offset, "offset")

    def relabelled(self, classes: Array) -> Self:
        """With the classes of all blocks, which fix the offset's shape."""
        codes, offset = np.searchsorted(classes, self.labels)[self.y], self.offset
        if offset is not None:
            if offset.shape != (shape := (self.height, len(classes))):
                raise ValueError(f"offset has shape {offset.shape}, but rows by classes is {shape}")
            require_finite(offset, "offset")
            offset = np.array(offset.T, np.float64, order="C").ravel()
        own = codes * self.height + np.arange(self.height)
        return self.changed(y=codes, own=own, offset=offset, outputs=len(classes))

    def class_weights(self) -> tuple[Vector, float]:
        return sum_by(self.y, self.weights, self.outputs), 0.0

    def using(self, matrix: Matrix) -> tuple[Self, MatrixSummary]:
        return super().using(
            matrix if isinstance(matrix, ByClass) else ByClass(matrix, self.outputs)
        )

    def row_loss(self, weights: Vector) -> Any:
        return CrossEntropy(self.y, self.outputs, weights, self.offset)

    def terms_of(self, kernel: Any) -> SoftmaxTerms:
        return SoftmaxTerms(kernel.slopes, kernel.curvatures, kernel.probabilities)

    def weigh(self, terms: Any, z: Vector) -> Vector:
        table = z.reshape(self.outputs, -1)
        table = table - np.einsum("ki,ki->i", terms.probabilities, table)
        table *= terms.probabilities
        table *= self.weights
        return table.ravel()

    def hessian_times(self, terms: Any, v: Vector) -> Vector:
        if self.matrix.is_read_once:
            return self.matrix.coupled_product(v, terms.by_rows, self.weights)
        return self.matrix.transposed_times(self.weigh(terms, self.matrix.times(v)))

    def hessian(self, terms: Any, sampled: float, scales: Vector | None) -> Vector:
        # Built from the same products of probabilities as the couplings, it stays semidefinite.
        probabilities = terms.probabilities
        weighted, others = probabilities * self.weights, probabilities.sum(axis=0) - probabilities
        gram = self.matrix.gram(np.maximum(terms.curvatures, (weighted * others).ravel()))
        self.matrix.subtract_couplings(gram, probabilities, self.weights)
        # Moving a feature alike in all classes changes nothing. Without some curvature that way,
        # rounding errors would move an unpenalised one without end.
        gram[np.diag_indices_from(gram)] *= 1 + FAINT_RIDGE
        return gram

    def stiffened(self, terms: Any, least: float) -> SoftmaxTerms:
        """The curvature of probabilities moved so that each row's own class has `least` or more."""
        own, table = self.own, terms.probabilities.copy()
        flat = table.reshape(-1)
        raised = np.maximum(flat[own], least)
        table *= np.where(flat[own] < least, (1 - least) / (1 - np.minimum(flat[own], least)), 1)
        flat[own] = raised
        curvatures = np.maximum(terms.curvatures, (table * (1 - table) * self.weights).ravel())
        return SoftmaxTerms(terms.slopes, curvatures, table)

    def recession_pairs(self) -> tuple[Indices, Indices]:
        return self.y[:, None], np.arange(self.outputs)


class Multinomial(DataLoss):
    """The mean cross-entropy of softmax(z), with z = X x + intercept + offset.

    x is features by classes, in the order of `classes`, the sorted labels; an offset is rows by
    classes. `DataLoss` describes the other arguments.
    """

    name, link, most_classes = "multinomial", "softmax", MOST_CLASSES
    block_class = MultinomialBlock
    classes: Array
    outputs: int
    flattens = may_recede = True

    def count_outputs(self, summaries: list[Summary]) -> int:
        return len(self.classes)

    def null_intercept(self) -> Vector:
        logs = np.log(self.class_weights()[0])
        return logs - logs.mean()
