"""The reference method with a note of each step's insides, for the authors' iteration table."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from farsa.algorithm.driver import iterate
from farsa.algorithm.hessians import Hessian
from farsa.algorithm.reference import Directions, ReferenceOptions, ReferenceRules
from farsa.arrays import Indices, Vector
from farsa.problem.iterates import Iterate
from farsa.problem.points import Point


@dataclass
class Subsolve:
    """How a subproblem's solver ended."""

    residual: float
    target: float
    reversals: int
    most_reversals: int


@dataclass
class Note:
    size: int  # of the set I, or for a beta step of the support
    radius: float
    length: float  # of the direction
    tight: bool = False  # the next subproblem is
    subsolve: Subsolve | None = None
    zeroed: int = 0  # by the line search


class TracedRules(ReferenceRules):
    def __init__(self, start: Point, tol: float, options: ReferenceOptions) -> None:
        super().__init__(start, tol, options)
        self.notes: list[Note] = []
        self.residual = 0.0

    def free_step(self, current: Iterate) -> Iterate:
        size, radius = current.point.nonzeros(), self.radius_beta
        self.notes.append(Note(size, radius, radius))
        return super().free_step(current)

    def reduce_step(self, current: Iterate) -> Iterate:
        following = super().reduce_step(current)
        self.notes[-1].zeroed = current.point.nonzeros() - following.point.nonzeros()
        return following

    def _solve_subproblem(
        self, current: Iterate, chosen: Indices, gradient: Vector, signs: Vector
    ) -> tuple[Vector, int]:
        target, allowed = self._limits(gradient)
        d, iterations = super()._solve_subproblem(current, chosen, gradient, signs)
        reversals = int(np.count_nonzero((current.point.x[chosen] + d) * signs < 0))
        subsolve = Subsolve(self.residual, target, reversals, allowed)
        length = float(np.linalg.norm(d))
        self.notes.append(Note(len(d), self.radius_phi, length, self.tight, subsolve))
        return d, iterations

    def _directions(self, hessian: Hessian, gradient: Vector) -> tuple[Directions, int]:
        directions, most = super()._directions(hessian, gradient)
        return self._watched(directions), most

    def _watched(self, directions: Directions) -> Directions:
        for direction in directions:
            self.residual = direction[2]
            yield direction


class Tracer:
    """`run` stands in for the reference method's, and leaves its rules here to be read."""

    rules: TracedRules

    def run(self, start: Point, tol: float, options: ReferenceOptions) -> Iterator[Iterate]:
        self.rules = TracedRules(start, tol, options)
        return iterate(self.rules.measure(start), self.rules)
