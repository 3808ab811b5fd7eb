"""LHAC (Scheinberg and Tang, section 6): a proximal quasi-Newton method.

Its model has the compact L-BFGS matrix, and is minimised inexactly by randomised coordinate
descent over the support and the violators. A step that falls short of the model is found again
with a larger prox term; LHAC-L searches along it instead.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from farsa.algorithm.line_search import Backtracking, failure
from farsa.algorithm.tuned.lbfgs import LowRank, Memory
from farsa.arrays import Indices, Vector, scatter
from farsa.kernels import ordered
from farsa.methods.shared.frame import Move, Moves, as_method, l1_of, needs_l1
from farsa.methods.shared.search import Face, linear_change, rise, search_or_stay
from farsa.problem.options import choice, count
from farsa.problem.points import Point

PROX_UPDATE = Backtracking(eta=0.01, most=200)  # rho and beta of Algorithm 5
LINE_SEARCH = Backtracking(eta=0.001, most=200)  # sigma and beta of (7.4)
MOST_DRAWS = 1 << 20  # at a time, which bounds their memory and lets Ctrl-C be heard


@dataclass(frozen=True)
class LhacOptions:
    backtracking: str = choice("prox", "line-search")
    memory: int = count(10)
    seed: int = count(0, least=0)


def lhac(point: Point, options: LhacOptions) -> Moves:
    memory = Memory.unscaled(options.memory, point.problem.scales)
    random = np.random.default_rng(options.seed)
    for k in itertools.count():
        chosen = np.flatnonzero(Face(point).mask)  # (6.3)
        model = Subproblem(point, chosen, (1 + k // options.memory) * len(chosen), random)  # (7.3)
        matrix = memory.matrix(chosen)
        if options.backtracking == "prox":
            move = _update_prox_parameter(model, matrix)
        else:
            move = search_or_stay(point, model.minimise(matrix), LINE_SEARCH)
        memory.learn(move.point.x - point.x, move.point.gradient - point.gradient)
        point = move.point
        yield move


@dataclass
class Subproblem:
    point: Point
    chosen: Indices
    draws: int
    random: np.random.Generator

    def minimise(self, matrix: LowRank) -> Vector:
        """Algorithm 3."""
        point, chosen, penalty = self.point, self.chosen, l1_of(self.point).restrict(self.chosen)
        x, gradient, image = point.x[chosen], point.gradient[chosen], np.zeros(matrix.left.shape[1])
        parts = matrix.left, matrix.right, matrix.base, matrix.diagonal
        for done in range(0, self.draws, MOST_DRAWS):
            order = self.random.integers(len(x), size=min(MOST_DRAWS, self.draws - done))
            ordered.low_rank(*parts, order, x, gradient, penalty.up, penalty.down, image)
        return scatter(x, chosen, len(point.x))


def _update_prox_parameter(model: Subproblem, matrix: LowRank) -> Move:
    """Algorithm 5, by doubling gamma."""
    point = model.point
    for backtracks, step in PROX_UPDATE.steps():
        stiffer = matrix._replace(base=matrix.base / step)
        x = model.minimise(stiffer)
        d = (x - point.x)[model.chosen]
        if not d.any():  # the draws missed every variable that can move
            return Move(point, 0, backtracks)
        promised = linear_change(point, x) + float(d @ stiffer.times(d)) / 2
        trial = point.problem.at(x)
        if rise(point, trial) <= PROX_UPDATE.eta * promised < 0:
            return Move(trial, 0, backtracks)
    raise failure(point, promised)


LHAC = as_method(lhac, LhacOptions, needs_l1, 10_000)
