"""The mathematics of a loss with rows, on plain arrays: what a new loss writes."""

from typing import Any, ClassVar, Literal

import numpy as np

from farsa.arrays import Vector
from farsa.kernels.row_loss import RowLoss


class Formula:
    """It has parameters but no data, so it can travel to each block of rows."""

    name: ClassVar[str] = ""  # in saved models and on the command line
    parameter_names: ClassVar[tuple[str, ...]] = ()  # arguments, kept as attributes of those names
    link: ClassVar[Literal["identity", "log", "logit", "softmax"] | None] = None
    most_classes: ClassVar[int] = 0  # 0 if y is a number; with 2, the methods below get -1 and 1
    straight_part = 0.0  # the most of the value that lies where a term has slope but no curvature

    @classmethod
    def mean(cls, scores: Vector) -> Vector:
        """The expected y at z: for two classes the second's probability, and for more each's."""
        from scipy.special import expit, softmax  # slow to import, and a solve does not need it

        if cls.link == "softmax":
            return softmax(scores, axis=-1)
        if cls.link == "logit":
            return expit(scores)
        return np.exp(scores) if cls.link == "log" else scores

    def check_response(self, y: Vector) -> None:
        """Refuse a y that is finite, but has no meaning for this loss."""

    def terms(self, z: Vector, y: Vector) -> Any:
        """Each row's value, and its first and second derivatives in z."""
        raise NotImplementedError("a loss with rows needs `terms` or a `kernel`")

    def kernel(self, y: Vector, weights: Vector, offset: Vector | None) -> RowLoss:
        """In place of `terms`, for speed: the same compiled, with their conjugate."""
        raise NotImplementedError

    def saturated(self, y: Vector) -> tuple[Vector, Vector]:
        """Each term's least value, and the size of the parts that cancel in it."""
        return np.zeros(len(y)), np.zeros(len(y))

    # What only a loss with a kernel needs. For `terms`, probing finds it out.

    def damped(self, slopes: Vector, curvatures: Vector, weights: Vector, level: float) -> Vector:
        """More curvature, up to a level of 1, for rows where Newton's step would be too long."""
        return np.maximum(curvatures, level * abs(slopes))

    def falls_towards(self, y: Vector) -> Vector:
        """The sign of the z towards which each term falls for ever, or 0."""
        raise NotImplementedError

    def dual_response(self, y: Vector, shift: float) -> Vector:
        """With an intercept of about `shift`, a y that gives the same dual with less rounding."""
        return y
