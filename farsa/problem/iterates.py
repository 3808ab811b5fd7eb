"""What every method yields. Limits, history, callbacks and printing live outside the methods."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from farsa.arrays import Vector
from farsa.problem.points import Point
from farsa.result import Status
from farsa.terms.loss import Loss
from farsa.terms.penalty import BoundPenalty


class Step(NamedTuple):
    name: Literal["beta", "phi"]
    cg_iterations: int = 0
    backtracks: int = 0


@dataclass(slots=True)
class Iterate:
    point: Point
    measure: Vector  # beta where x is 0, and phi elsewhere
    beta: float  # their norms
    phi: float
    reached_by: Step | None = None
    converged: str = ""  # the method's stopping test that it passes, in words

    @property
    def error(self) -> float:
        return math.hypot(self.beta, self.phi)


class Method(NamedTuple):
    # From the first point, tol and the options: iterates without end, unless it raises `Stop`.
    run: Callable[[Point, float, Any], Iterator[Iterate]]
    options: type  # a dataclass for `read_options`
    # What it cannot take of a loss, a penalty and its options, by name; or nothing.
    refuses: Callable[[Loss, BoundPenalty, Any], str]
    max_iter: int = 1000  # unless the user says


class Stop(Exception):
    """A method can go no further than its last iterate."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.status = status
