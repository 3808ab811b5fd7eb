"""Interleaved ISTA and CG steps for a quadratic loss (Byrd, Nocedal and Solntsev).

The least subgradient is omega on the zero variables and phi on the others. CG runs on the support
for as long as phi outweighs omega. Every iterate costs one product, but for ISTA's backtracks.

Algorithm 1 takes ISTA steps of 1 / L, and stops CG at the orthant's boundary. Algorithm 2 takes
spectral steps, and lets CG cross while F falls. Algorithm 3 keeps its ISTA step to the support,
and frees variables by an exact step along -omega.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from farsa.algorithm.cg import conjugate_gradients
from farsa.algorithm.hessians import Unsaved
from farsa.arrays import Vector
from farsa.methods.shared.frame import Move, Moves, as_method, needs_l1
from farsa.methods.shared.proximal import (
    LipschitzOptions,
    SpectralSteps,
    largest_curvature,
    majorised_step,
)
from farsa.methods.shared.recurrence import recurred
from farsa.methods.shared.search import Face, rise
from farsa.problem.iterates import Stop
from farsa.problem.options import count
from farsa.problem.points import Point
from farsa.terms.loss import Loss
from farsa.terms.penalty import BoundPenalty

ROUNDING = 1e-14  # of CG's first residual, below which its recurrence holds only rounding errors


@dataclass(frozen=True)
class IicgOptions(LipschitzOptions):
    algorithm: int = count(3, most=3)


class Iicg:
    def __init__(self, start: Point, options: IicgOptions) -> None:
        self.algorithm, self.hessian = options.algorithm, Unsaved(start)
        self.lipschitz = options.lipschitz or largest_curvature(start)
        self.spectral = SpectralSteps(start, self.lipschitz)
        self.previous = self.point = start

    def moves(self) -> Moves:
        while True:
            if self.algorithm == 1:
                move, self.lipschitz = majorised_step(self.point, self.lipschitz)
                yield self._take(move)
            elif self.algorithm == 2:
                yield self._take(self.spectral.step(self.previous, self.point))
            else:
                if self._is_balanced():
                    zeros = self.point.x == 0
                    yield self._take(self.spectral.step(self.previous, self.point, zeros))
                if not self._is_balanced():
                    yield self._take(self._relax())
            yield from self._cg_steps()

    def _is_balanced(self) -> bool:
        """The gradient balance condition: (2.5), or for Algorithm 3 (4.4)."""
        point, (omega, phi) = self.point, _parts(self.point)
        truncated = phi
        if self.algorithm == 3:
            scales = np.full(len(phi), self.lipschitz)
            truncated = point.problem.penalty.measures(point.x, point.gradient, scales)[0]
        return bool(omega @ omega <= phi @ truncated)

    def _relax(self) -> Move:
        """(4.3)."""
        point, (omega, _) = self.point, _parts(self.point)
        product = self.hessian.times(omega)
        if not omega @ product > 0:
            raise Stop("unbounded", "there is no minimum: the objective falls along a ray")
        step = (omega @ omega) / (omega @ product)
        return Move(recurred(point, point.x - step * omega, point.gradient - step * product))

    def _cg_steps(self) -> Moves:
        if not self._is_balanced():
            return
        start, support = self.point, self.point.x != 0
        phi, signs = _parts(start)[1], Face(start).signs * support
        noise, inside = ROUNDING * np.linalg.norm(phi), True
        on_support = partial(np.multiply, support)
        for d, residual, norm in conjugate_gradients(self.hessian.times, phi, on_support):
            trial = recurred(start, start.x + d, start.gradient + (residual - phi))
            was_inside, inside = inside, not (trial.x * signs < 0).any()
            if (self.algorithm == 1 and not inside) or not rise(self.point, trial) < 0:
                if was_inside and not inside:
                    yield self._take(Move(_cut_back(self.point, trial, signs), 1))
                return
            yield self._take(Move(trial, 1))
            if norm <= noise or not self._is_balanced():
                return

    def _take(self, move: Move) -> Move:
        self.previous, self.point = self.point, move.point
        return move


def _parts(point: Point) -> tuple[Vector, Vector]:
    """omega and phi."""
    subgradient = Face(point).subgradient
    return subgradient * (point.x == 0), subgradient * (point.x != 0)


def _cut_back(inside: Point, outside: Point, signs: Vector) -> Point:
    """Where the segment between them leaves the orthant."""
    leaving = np.flatnonzero(outside.x * signs < 0)
    fractions = inside.x[leaving] / (inside.x - outside.x)[leaving]
    fraction = fractions.min()
    x = inside.x + fraction * (outside.x - inside.x)
    x[x * signs < 0] = x[leaving[fractions == fraction]] = 0
    return recurred(inside, x, inside.gradient + fraction * (outside.gradient - inside.gradient))


def _refuses(loss: Loss, penalty: BoundPenalty, options: IicgOptions) -> str:
    if not loss.constant_hessian:
        return f"the loss {type(loss).__name__}, only LeastSquares and Quadratic"
    return needs_l1(loss, penalty, options)


IICG = as_method(lambda *given: Iicg(*given).moves(), IicgOptions, _refuses, 100_000)
