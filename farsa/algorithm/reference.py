"""The reference method: Algorithm 7 with the choices of the authors' program, FaRSA 2.0."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from farsa.algorithm import cholesky
from farsa.algorithm.cg import conjugate_gradients
from farsa.algorithm.coordinate_descent import CROSSOVER, sweep
from farsa.algorithm.driver import iterate
from farsa.algorithm.free_step import free_step, largest
from farsa.algorithm.hessians import Hessian, Saved, Unsaved
from farsa.algorithm.line_search import Backtracking
from farsa.algorithm.measures import measure
from farsa.algorithm.reduce_step import reduce_step
from farsa.algorithm.save_hessian import N_T, thesis_choice
from farsa.arrays import Indices, Vector
from farsa.penalties.weighted_l1 import WeightedL1
from farsa.problem.iterates import Iterate, Method, Step, Stop
from farsa.problem.options import choice, count, fraction, positive
from farsa.problem.points import Point
from farsa.terms.loss import Loss
from farsa.terms.penalty import BoundPenalty

EMPTY_COLUMN = 1e-8  # the curvature that a variable gets if it has none
Directions = Iterator[tuple[Vector, Vector, float]]


@dataclass(frozen=True)
class ReferenceOptions:
    subproblem: str = choice("cg", "coordinate-descent", "cholesky", "crossover")
    termination: str = choice("relative", "absolute")
    gamma: float = positive(1.0)
    eta: float = fraction(0.01)
    xi: float = fraction(0.5)
    eta_r: float = fraction(0.1)
    max_backtracks: int = count(100)
    beta_fraction: float = fraction(0.8, may_be_one=True)
    phi_fraction: float = fraction(1.0, may_be_one=True)
    radius_beta: float = positive(0.01)
    radius_phi: float = positive(100.0)
    reversal_fraction: float = positive(0.25)
    max_reversals: int = count(10**7)
    max_cg_iterations: int = count(10**7)
    max_cd_iterations: int = count(1000)


def run_reference(start: Point, tol: float, options: ReferenceOptions) -> Iterator[Iterate]:
    rules = ReferenceRules(start, tol, options)
    return iterate(rules.measure(start), rules)


def _refuses(loss: Loss, penalty: BoundPenalty, options: ReferenceOptions) -> str:
    return "" if penalty.is_weighted_l1 else penalty.name


REFERENCE = Method(run_reference, ReferenceOptions, _refuses)


class ReferenceRules:
    def __init__(self, start: Point, tol: float, options: ReferenceOptions) -> None:
        self.options, self.tol, self.gamma = options, tol, options.gamma
        first = measure(start)
        relative = options.termination == "relative"
        self.threshold = tol * max(1, first.beta, first.phi) if relative else tol
        self.search = Backtracking(options.eta, options.xi, options.max_backtracks)
        self.radius_beta, self.radius_phi = options.radius_beta, options.radius_phi
        self.tight = False
        self.saved = _saved_hessian(start)

    def measure(self, point: Point, reached_by: Step | None = None) -> Iterate:
        current = measure(point, reached_by)
        if max(current.beta, current.phi) <= self.threshold:
            current.converged = f"beta and phi are at most {self.threshold:.2e}"
        elif not math.isfinite(current.beta + current.phi):
            raise ValueError("the gradient overflows under the reference method: rescale the data")
        return current

    def free_step(self, current: Iterate) -> Iterate:
        most = max(1, math.floor(self.options.beta_fraction * len(current.measure)))
        point, step = free_step(current, most, self.radius_beta, self.search)
        self.radius_beta = min(max(_distance(current.point, point), 1e-5), 1.0)
        return self.measure(point, step)

    def reduce_step(self, current: Iterate) -> Iterate:
        phi = np.where(current.point.x == 0, 0.0, current.measure)
        if not phi.any():
            raise Stop("stalled", "beta and phi are 0, so no step is left to take")
        chosen = largest(phi, math.ceil(self.options.phi_fraction * np.count_nonzero(phi)))
        chosen = np.union1d(chosen, current.point.problem.loss.layout.intercepts)
        solve = partial(self._solve_subproblem, current)
        point, step = reduce_step(
            current.point, chosen, solve, self.search, min(1e-4, self.threshold)
        )
        self.radius_phi = min(max(10 * _distance(current.point, point), 0.1), 1000.0)
        return self.measure(point, step)

    def _solve_subproblem(
        self, current: Iterate, chosen: Indices, gradient: Vector, signs: Vector
    ) -> tuple[Vector, int]:
        """Iterate until one of the conditions (5.1) holds."""
        options, x = self.options, current.point.x[chosen]
        target, most_reversals = self._limits(gradient)
        directions, most = self._directions(self._hessian(current.point, chosen), gradient)
        d, iterations, reversals = -gradient, 0, 0
        for d, _, residual in directions:
            iterations, reversals = iterations + 1, int(np.count_nonzero((x + d) * signs < 0))
            too_far = reversals > most_reversals or np.linalg.norm(d) >= self.radius_phi
            if residual <= target or too_far or iterations >= most:
                break
        self.tight = reversals == 0 and current.beta < self.tol
        return d, 0 if options.subproblem == "cholesky" else iterations

    def _limits(self, gradient: Vector) -> tuple[float, int]:
        """The residual that ends a subproblem, and the sign reversals that it may have."""
        options, first = self.options, float(np.linalg.norm(gradient))
        target = max(min(options.eta_r, first if self.tight else 1.0) * first, 1e-12)
        reversals = min(options.max_reversals, options.reversal_fraction * len(gradient))
        return target, math.ceil(reversals)

    def _directions(self, hessian: Hessian, gradient: Vector) -> tuple[Directions, int]:
        """Ever better solutions of the subproblem, and the most to ask for."""
        options = self.options
        if options.subproblem == "cg":
            most = min(len(gradient) + 1, options.max_cg_iterations)
            return conjugate_gradients(hessian.times, gradient), most
        hessian.add_ridge(np.where(hessian.diagonal > 0, 0.0, EMPTY_COLUMN))
        if options.subproblem == "coordinate-descent":
            return _sweeps(hessian, gradient), options.max_cd_iterations
        if options.subproblem == "crossover":
            most = options.max_cd_iterations + min(len(gradient) + 1, options.max_cg_iterations)
            return _crossover(hessian, gradient), most
        assert isinstance(hessian, Saved)
        d = cholesky.solve(hessian.matrix, -gradient)
        return iter([(d, np.zeros(len(d)), 0.0)]), 1

    def _hessian(self, point: Point, chosen: Indices) -> Hessian:
        problem = point.problem
        if self.saved is not None:
            return Saved(self.saved.matrix[np.ix_(chosen, chosen)], problem.tally)
        reduced = point.within(problem.restrict(chosen))
        direct = self.options.subproblem == "cholesky" or problem.loss.save_hessian is True
        if direct and len(chosen) >= N_T:
            raise ValueError(
                f"H is saved only below {N_T} variables, and the support has {len(chosen)}"
            )
        hessian = Saved.at(reduced) if direct else Unsaved(reduced)
        if problem.loss.thesis_ridge:
            hessian.add_ridge(problem.loss.thesis_ridge)
        return hessian


def _saved_hessian(start: Point) -> Saved | None:
    """The whole H, formed once, if it is constant and Algorithm 8 or the user says so."""
    loss, tally = start.problem.loss, start.problem.tally
    if not loss.constant_hessian:
        return None
    tally.hessian = thesis_choice(loss)
    if tally.hessian is not None and isinstance(loss.save_hessian, bool):
        tally.hessian = replace(tally.hessian, saved=loss.save_hessian, rule="forced")
    return Saved.at(start) if tally.hessian and tally.hessian.saved and loss.n < N_T else None


def _sweeps(hessian: Hessian, gradient: Vector) -> Directions:
    d, residual = np.zeros(len(gradient)), gradient.copy()
    no_penalty = WeightedL1(np.zeros(len(d)), np.zeros(len(d)))
    while True:
        sweep(hessian, d, residual, no_penalty, 1, 0.0)
        yield d, residual, float(np.linalg.norm(residual))


def _crossover(hessian: Hessian, gradient: Vector) -> Directions:
    """Sweeps for as long as each halves the residual, and from there CG."""
    previous = float(np.linalg.norm(gradient))
    for d, residual, norm in _sweeps(hessian, gradient):
        yield d, residual, norm
        if norm > CROSSOVER * previous:
            break
        previous = norm
    for further in conjugate_gradients(hessian.times, residual):
        yield d + further.d, further.residual, further.norm


def _distance(start: Point, end: Point) -> float:
    return float(np.linalg.norm(end.x - start.x))
