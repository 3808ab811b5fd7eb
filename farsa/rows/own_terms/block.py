"""A block whose loss has no kernel: `Formula.terms` computes all its rows at once, in NumPy."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NoReturn

import numpy as np

from farsa.arrays import Vector, as_real, spell
from farsa.kernels.python_terms import PythonTerms
from farsa.matrices import Matrix
from farsa.rows.block import Block, Terms
from farsa.rows.own_terms import probing

PARTS = "values", "first derivatives", "second derivatives"
OVERFLOWING = 700.0  # beyond this z a NaN is put down to exp, and the step is merely too long
ROUNDED_ZERO = 1e-12  # of the largest curvature: a negative one this small is rounding
TRIAL_STEP = 1e-3  # times 1 + |z|, for the check of the slopes
TRIAL_ERROR = 1e-7  # of the values, which that check allows: single precision passes
CHECKED_ROWS = 1000


@dataclass
class TermsAt(Terms):
    z: Vector  # without the offset


class NumpyBlock(Block):
    def terms(self, z: Vector, y: Vector) -> tuple[Vector, Vector, Vector]:
        """The formula's, with their shapes checked. It gets copies, which it may change."""
        with np.errstate(all="ignore"):
            returned = self.formula.terms(z.copy(), y.copy())
        if not (isinstance(returned, tuple | list) and len(returned) == len(PARTS)):
            raise ValueError(f"terms must return three arrays: the {', '.join(PARTS)}")
        values, slopes, curvatures = (
            _checked(array, what, z.shape) for array, what in zip(returned, PARTS, strict=True)
        )
        return values, slopes, curvatures

    def row_loss(self, weights: Vector) -> PythonTerms:
        return PythonTerms(partial(self._weighted, weights), self.y, weights)

    def evaluate(self, x: Vector | None, diagonal: bool) -> tuple[Terms, tuple[float, Vector, Any]]:
        matrix: Matrix = self.matrix
        z = np.zeros(self.height) if x is None else matrix.times(x)
        slopes, curvatures = np.empty((2, self.height))
        value = self._weighted(self.weights, z, slopes, curvatures)
        squares = matrix.squares(curvatures) if diagonal else None
        return TermsAt(slopes, curvatures, z), (value, matrix.transposed_times(slopes), squares)

    def stiffened(self, terms: Any, level: float) -> Terms:
        rows, curvatures = np.flatnonzero(self.weights), terms.curvatures.copy()
        secants = probing.secant_curvatures(self.terms, self.y[rows], self._shifted(terms.z)[rows])
        curvatures[rows] = np.fmax(curvatures[rows], level * self.weights[rows] * secants)
        return replace(terms, curvatures=curvatures)

    def falling_signs(self) -> Vector:
        return probing.falling_signs(self.terms, self.y, self._shifted(np.zeros(self.height)))

    def dual_value(self, terms: Any, u: Vector | float, scale: float, shift: Any) -> float:
        if isinstance(u, float):
            u = terms.slopes - u * terms.curvatures
        return self._dual_value(terms.z, scale * u)

    def dual_values_near(
        self, scores: Callable[[], Vector], table: Vector, shift: Any, scales: Vector
    ) -> Vector:
        return np.array(list(map(self._dual_value, scores(), scales[:, None] * table)))

    def inspect(self, terms: Any) -> float:
        """Refuse slopes that are not the values', and return the size of what cancels in those."""
        rows = np.flatnonzero(self.weights)
        z, y = self._shifted(terms.z)[rows], self.y[rows]
        values, slopes, _ = self.terms(z, y)
        size = float(np.sum(self.weights[rows] * (abs(values) + abs(slopes * z))))
        some = slice(None, None, len(rows) // CHECKED_ROWS + 1)
        self._check_tangents(y[some], probing.Probe(z[some], values[some], slopes[some]))
        return size

    @np.errstate(all="ignore")
    def _check_tangents(self, y: Vector, start: probing.Probe) -> None:
        """A convex function's chord has a slope between those at its ends."""
        z, values, slopes = start
        step = TRIAL_STEP * (1 + abs(z))
        next_values, next_slopes, _ = self.terms(z + step, y)
        chords, error = (next_values - values) / step, TRIAL_ERROR * (1 + abs(values)) / step
        wrong = (chords < slopes - error) | (chords > next_slopes + error)
        if (wrong := wrong & np.isfinite(next_values)).any():
            row = np.argmax(wrong)
            raise ValueError(
                f"terms returns a first derivative of {slopes[row]:g} at z = {z[row]:g}, y = "
                f"{y[row]:g}, but the values have a slope of {chords[row]:g} there: the derivative "
                "is wrong, or the term is not convex"
            )

    def _shifted(self, z: Vector) -> Vector:
        return z if self.offset is None else z + self.offset

    def _dual_value(self, z: Vector, u: Vector) -> float:
        if not len(rows := np.flatnonzero(self.weights)):
            return 0.0
        weights, at = self.weights[rows], self._shifted(z)[rows]
        least = probing.least_values(self.terms, self.y[rows], at, u[rows] / weights)
        return float(np.sum(weights * least) + (0 if self.offset is None else u @ self.offset))

    @np.errstate(all="ignore")
    def _weighted(self, weights: Vector, z: Vector, slopes: Vector, curvatures: Vector) -> float:
        """The value. `slopes` may share z's memory."""
        z = self._shifted(z)
        parts = self.terms(z, self.y)
        if not (math.isfinite(sum(part.sum() for part in parts)) and parts[2].min() >= 0):
            parts = self._examined(z, [np.where(weights > 0, part, 0) for part in parts])
        np.multiply(weights, parts[1], out=slopes)
        np.multiply(weights, parts[2], out=curvatures)
        return float((weights * parts[0]).sum())

    def _examined(self, z: Vector, parts: list[Vector]) -> tuple[Vector, Vector, Vector]:
        """Raise for a fault of the terms. Else an infinite value makes a search step back."""
        values, slopes, curvatures = parts
        is_broken = ~np.isfinite(values + slopes + curvatures)
        if (values == np.inf).any() or not (abs(z[is_broken]) < OVERFLOWING).all():
            return np.where(is_broken, np.inf, values), np.zeros(len(z)), np.zeros(len(z))
        for part, what in zip(parts, PARTS, strict=True):
            if not np.isfinite(part).all():
                advice = "outside a term's domain, return a value of infinity"
                self._refuse(~np.isfinite(part), z, part, what, advice)
        if (is_negative := curvatures < -ROUNDED_ZERO * curvatures.max()).any():
            advice = "with negative curvature the terms are not convex"
            self._refuse(is_negative, z, curvatures, PARTS[2], advice)
        return values, slopes, np.maximum(curvatures, 0)

    def _refuse(self, wrong: Any, z: Vector, part: Vector, what: str, advice: str) -> NoReturn:
        row = np.argmax(wrong)
        raise ValueError(
            f"terms returned {spell(part[row])} among its {what}, at z = {z[row]:g}, "
            f"y = {self.y[row]:g}: {advice}"
        )


def _checked(returned: Any, what: str, shape: tuple[int, ...]) -> Vector:
    array = returned if type(returned) is np.ndarray and returned.dtype == float else None
    if array is None:
        array = as_real(returned, f"the {what} that terms returns").astype(np.float64)
    if not array.ndim and what == PARTS[2]:  # a constant curvature
        return np.full(shape, array)
    if array.shape != shape:
        raise ValueError(f"terms returned {what} of shape {array.shape}, but z has shape {shape}")
    return array
