"""The layouts of a symmetric matrix x: its whole upper triangle, or only some blocks of it."""

from functools import cached_property
from typing import Any

import numpy as np

from farsa.arrays import Array, Indices, Vector
from farsa.kernels import triangles
from farsa.terms.layout import Layout


class TriangleLayout(Layout):
    """The variables go row by row, each row from its `diagonal` entry on.

    A principal block is given by its `members`, in rising order.
    """

    def __init__(self, lengths: Indices, ranks: Indices) -> None:
        """For each row, its number of variables and its place among the rows of its block."""
        super().__init__(int(lengths.sum()))
        self.shape, self.ranks = (len(ranks), len(ranks)), ranks
        self.diagonal = np.cumsum(lengths) - lengths

    @staticmethod
    def whole(size: int) -> "TriangleLayout":
        return TriangleLayout(np.arange(size, 0, -1), np.arange(size))

    @cached_property
    def multiplicity(self) -> Vector:
        return self.summed(np.ones(self.n))

    def summed(self, values: Vector) -> Vector:
        on_diagonal = values[self.diagonal]
        values *= 2
        values[self.diagonal] = on_diagonal
        return values

    def block(self, variables: Vector, members: Indices) -> Vector:
        return triangles.unfold(variables, *self._offsets(members))

    def write(self, block: Vector, variables: Vector, members: Indices) -> None:
        triangles.fold(block, variables, *self._offsets(members))

    def fold(self, matrix: Array) -> Vector:
        """Its entries at the variables' places."""
        variables = np.empty(self.n)
        self.write(np.asarray(matrix, np.float64), variables, self.ranks)
        return variables

    def at_entries(self, rows: Indices, columns: Indices) -> Indices:
        return self.diagonal[rows] + self.ranks[columns] - self.ranks[rows]

    def locate(self, variables: Indices) -> tuple[Indices, Indices]:
        """Their rows and columns."""
        rows = np.searchsorted(self.diagonal, variables, "right") - 1
        return rows, variables - self.diagonal[rows] + rows

    def components(self, values: Vector, up: Vector, down: Vector) -> Indices:
        """Each row's, in the graph of the values that lie outside [-up, down]."""
        return triangles.components(values, up, down, self.shape[0])

    def per_variable(self, array: Array, name: str, intercept: Any) -> Array:
        """The mean of an entry and its mirror image."""
        if not array.ndim:
            return np.full(self.n, array)
        variables = self.fold(self.shaped(array, name))
        variables += self.fold(array.T)
        variables /= 2
        return variables

    def unpack(self, variables: Vector) -> tuple[Vector, Any]:
        return self.block(variables, self.ranks), 0.0

    def nonzeros(self, variables: Vector) -> int:
        on_diagonal = int(np.count_nonzero(variables[self.diagonal]))
        return 2 * int(np.count_nonzero(variables != 0)) - on_diagonal

    def _offsets(self, members: Indices) -> tuple[Indices, Indices]:
        ranks = self.ranks[members]
        return self.diagonal[members] - ranks, ranks


class BlockLayout(TriangleLayout):
    """x is 0 outside the `blocks`, each of which holds whole components of one penalty."""

    def __init__(self, blocks: list[Indices], labels: Indices) -> None:
        self.blocks, self.labels, self.order = blocks, labels, np.concatenate(blocks)
        lengths, ranks, self.in_order = np.empty((3, len(labels)), np.intp)
        self.in_order[self.order] = np.arange(len(labels))
        for members in blocks:
            ranks[members] = np.arange(len(members))
            lengths[members] = len(members) - ranks[members]
        super().__init__(lengths, ranks)

    def fold(self, matrix: Array) -> Vector:
        variables = np.empty(self.n)
        for members in self.blocks:
            self.write(np.asarray(matrix[np.ix_(members, members)], np.float64), variables, members)
        return variables

    def locate(self, variables: Indices) -> tuple[Indices, Indices]:
        rows, columns = super().locate(variables)
        return rows, self.order[self.in_order[rows] + columns - rows]

    def components(self, values: Vector, up: Vector, down: Vector) -> Indices:
        return self.labels

    def unpack(self, variables: Vector) -> tuple[Vector, Any]:
        x = np.zeros(self.shape)
        for members in self.blocks:
            x[np.ix_(members, members)] = self.block(variables, members)
        return x, 0.0
