"""Limited-memory BFGS: an estimate B of the Hessian, from the last moves s and the changes y in
the gradient along them.
"""

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from farsa.arrays import Indices, Vector

LEAST_COSINE = 1e-10  # between s and y, for the pair to say anything about curvature
LEAST_DIAGONAL = 1e-14  # of its first term, below which a sum that cancels is rounding


class LowRank(NamedTuple):
    """The symmetric matrix diag(base) + left right'."""

    base: Vector
    left: Vector
    right: Vector

    @property
    def diagonal(self) -> Vector:
        diagonal = self.base + np.einsum("ij,ij->i", self.left, self.right)
        return np.maximum(diagonal, LEAST_DIAGONAL * self.base)

    def times(self, v: Vector) -> Vector:
        return self.base * v + self.left @ (v @ self.right)


class Memory:
    """B starts as gamma diag(scales), where gamma fits the newest pair."""

    def __init__(self, size: int, scales: Vector) -> None:
        self.pairs: deque[tuple[Vector, Vector]] = deque(maxlen=size)
        self.scales, self.gamma = scales, 1.0
        # For each pair, its move's products with the changes and the scaled moves up to its own.
        self.products: deque[Vector] = deque(maxlen=size)

    @classmethod
    def unscaled(cls, size: int, scales: Vector) -> "Memory":
        """The textbook's, which starts from a multiple of the identity."""
        return cls(size, np.full(len(scales), scales.max()))

    def learn(self, move: Vector, change: Vector) -> None:
        curvature, squared = float(move @ change), float(change @ (change / self.scales))
        if curvature > LEAST_COSINE * np.sqrt(squared) * np.sqrt(move @ (move * self.scales)) > 0:
            self.gamma = squared / curvature
            self.pairs.append((move / curvature**0.5, change / curvature**0.5))  # so s'y = 1
            move, scaled = self.pairs[-1][0], self.pairs[-1][0] * self.scales
            self.products.append(np.array([[move @ y, scaled @ s] for s, y in self.pairs]).T)

    def solve(self, v: Vector) -> Vector:
        """The inverse of B times v, by the two-loop recursion."""
        result, weights = v.copy(), []
        for move, change in reversed(self.pairs):
            weights.append(move @ result)
            result -= weights[-1] * change
        result /= self.gamma * self.scales
        for (move, change), weight in zip(self.pairs, reversed(weights), strict=True):
            result += (weight - change @ result) * move
        return result

    def matrix(self, variables: Indices | slice = slice(None)) -> LowRank:
        """B's rows and columns at `variables`, in the compact form.

        With the pairs as the rows of S and Y, and L the strict lower triangle of S Y', it is
        B0 + Y'Y - P' inverse(S B0 S' + L L') P, where P = S B0 + L Y.
        """
        base = self.gamma * self.scales[variables]
        while self.pairs:
            table = np.zeros((2, len(self.pairs), len(self.pairs)))
            for k, products in enumerate(self.products):
                table[:, k, : k + 1] = products[:, -k - 1 :]
            lower = np.tril(table[0], -1)
            try:  # only the lower triangle is read
                factor = np.linalg.cholesky(self.gamma * table[1] + lower @ lower.T)
            except np.linalg.LinAlgError:  # the moves are dependent to within rounding
                self.pairs.popleft()
                self.products.popleft()
                continue
            moves, added = (np.array([pair[k][variables] for pair in self.pairs]) for k in (0, 1))
            removed = solve_triangular(factor, moves * base + lower @ added, lower=True)
            left = np.ascontiguousarray(np.vstack([added, removed]).T)
            return LowRank(base, left, left * np.repeat([1.0, -1.0], len(added)))
        nothing = np.zeros((len(base), 1))
        return LowRank(base, nothing, nothing)
