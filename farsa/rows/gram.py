"""The Hessian of least squares: X'WX, once for each response."""

from collections.abc import Callable

import numpy as np

from farsa.arrays import Array, Indices, Vector
from farsa.matrices.repeated import Cells
from farsa.rows import duality

UNBALANCED = 1e-12  # a free variable's scaled gradient, above which rounding does not explain it


class Gram:
    """`matrix` is X'WX of the features, and `cells` has the variables. Its rounding errors are
    those of a matrix with the diagonal `sizes`, by default its own.
    """

    def __init__(self, matrix: Vector, cells: Cells, sizes: Vector | None = None) -> None:
        self.matrix, self.cells = matrix, cells
        diagonal = np.maximum(matrix.diagonal(), 0)
        self.diagonal, self.sizes = cells.each(diagonal), diagonal if sizes is None else sizes

    def times(self, v: Vector) -> Vector:
        return self.cells.entries(self.cells.table(v) @ self.matrix)

    def dense(self) -> Vector:
        return self.cells.diagonal_blocks(self.matrix)

    def on(self, variables: Indices) -> "Gram":
        cells, used = self.cells.take(variables)
        return Gram(self.matrix.take(used, axis=0).take(used, axis=1), cells, self.sizes[used])


class FreeStep:
    """Newton's step on the unpenalised variables, which makes their gradient 0 as the dual needs.

    `corner` gives X'WX on some features. Responses with the same free features share its inverse.
    """

    def __init__(self, whole: Cells, free: Indices, corner: Callable[[Indices], Vector]) -> None:
        self.free, (self.cells, self.features) = free, whole.take(free)
        self.inverses: list[tuple[Indices | slice, Vector]] = []
        matrix = corner(self.features) if len(free) else np.empty((0, 0))
        self.diagonal = self.cells.each(np.maximum(matrix.diagonal(), 0))
        if len(free) == whole.responses * len(matrix):
            self.inverses.append((slice(None), _inverse(matrix)))
            return
        masks, groups = np.unique(self.cells.table(np.ones(len(free))), axis=0, return_inverse=True)
        for group, mask in enumerate(masks):
            inverse = _inverse(matrix * np.outer(mask, mask))
            self.inverses.append((np.flatnonzero(groups == group), inverse))

    def solve(self, slopes: Vector) -> Vector:
        """inverse(H) times the free variables' gradient, or times each of several."""
        table = self.cells.table(slopes)
        steps = np.zeros(table.shape)
        for responses, inverse in self.inverses:
            steps[..., responses, :] = table[..., responses, :] @ inverse
        return self.cells.entries(steps)

    def balance(self, gradients: Vector, couplings: Vector, sizes: Vector) -> tuple[Vector, Array]:
        """Move each of the gradients as the step does, given the free features' rows of X'WX and
        the size of each loss. Returns what the steps gain, and whether only rounding errors are
        left.
        """
        slopes, noise = (
            gradients[:, self.free],
            UNBALANCED * np.sqrt(np.outer(sizes, self.diagonal)),
        )
        if (abs(slopes) <= noise).all():  # as for intercepts beside centred columns
            return np.zeros(len(gradients)), np.ones(len(gradients), bool)
        steps = self.solve(slopes)
        changes = self.cells.table(steps).reshape(-1, len(couplings)) @ couplings
        gradients -= changes.reshape(gradients.shape)
        is_balanced = np.asarray(np.all(abs(gradients[:, self.free]) <= noise, axis=1))
        return (steps * slopes).sum(axis=1) / 2, is_balanced


def dual_values(least: Vector, along_x: Vector, scales: Vector) -> Vector:
    """At the scaled slopes, given the loss after the `FreeStep` and its gradient there times x."""
    return least * scales * (2 - scales) - scales * along_x


def _inverse(matrix: Vector) -> Vector:
    is_plain = len(matrix) <= 1 and matrix.all()  # a lone intercept or nothing, quickly
    return 1 / matrix if is_plain else duality.pseudo_inverse(matrix)
