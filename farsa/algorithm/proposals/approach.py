"""The first iterations of a single solve, where Newton models from the start would be dear.

With many classes, more violators than rows, or straight pieces in the loss, a model far from the
solution frees many variables that the next one drops again. So the kernel comes down to lambda in
stages instead, each solved on the support and the worst violators. A stage is an iterate like any
other: the tuned method evaluates and judges it, and goes on from the last if it has not converged.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from farsa.algorithm.proposals.costs import CostModel, Plan
from farsa.algorithm.proposals.effort import Effort
from farsa.algorithm.proposals.proposer import Goal, Proposer, Start, kernel_penalty
from farsa.algorithm.tuned.rules import TunedOptions, run_tuned
from farsa.arrays import Indices, Vector, scatter
from farsa.kernels.continuation import SOLUTIONS_READ
from farsa.problem.iterates import Iterate, Step
from farsa.problem.points import Point
from farsa.terms.packed_penalty import PackedPenalty

# When to approach. The pressure is the gradient over the penalty's weight.
LEAST_PRESSURE = 50  # below it the support stays small, and so do the Newton models
LEAST_CLASS_PRESSURE = 2  # with classes, only a warm start is as near as this
LEAST_STRAIGHT_PRESSURE = 1000  # from here, straight pieces can make it nearly a linear program
LEAST_VIOLATORS = 1000  # Newton models on fewer variables are cheap anyway

FALL = 0.3  # of lambda in a stage, which about doubles the support
MOST_STAGES = 25  # enough for lambda to fall a billionfold, and for a few larger sets
LIKELY = 0.8  # of the stage's weight: a zero with a smaller gradient stays out of the set
ROOM, LEAST_ROOM = 3, 100  # zeros in the set: for each nonzero, and besides
# A stage is rough while violators would undo it: it ends with the first step that takes less than
# these fractions off the objective, above lambda and at it.
ROUGH_GAIN, LAST_ROUGH_GAIN = 1e-3, 1e-4
SETTLED = 1.02  # the highest pressure on a zero at which a stage is solved to tol

# What a stage costs with a factor: so many new ones, so many steps, and in a rough one so many
# nanoseconds times the support's cube for the variables that enter and leave again.
STAGE_FACTORS, STAGE_STEPS, CHURN = 3, 10, 1.0
ENTERING = 0.3  # of the violators in the set, that end up nonzero
FINE_STEPS = 3  # times as many cheap steps as a rough stage took


def run_with_approach(start: Point, tol: float, options: TunedOptions) -> Iterator[Iterate]:
    iterates = run_tuned(start, tol, options)
    yield next(iterates)
    for point, step in _stages(start, tol) if _pays(start) else ():
        iterates = run_tuned(point, tol, options)
        yield replace(next(iterates), reached_by=step)
    yield from iterates


def _pays(start: Point) -> bool:
    loss, penalty = start.problem.loss, start.problem.penalty
    if len(loss.layout.shape) > 1:
        return bool(penalty.pressure(start.gradient).max() >= LEAST_CLASS_PRESSURE)
    many = max(loss.rank, LEAST_VIOLATORS)
    if loss.n <= many and not loss.has_straight_pieces:
        return False
    pressures = penalty.pressure(start.gradient)
    if np.count_nonzero(pressures > 1) > many:
        return bool(pressures.max() >= LEAST_PRESSURE)
    return loss.has_straight_pieces and bool(pressures.max() >= LEAST_STRAIGHT_PRESSURE)


def _stages(point: Point, tol: float) -> Iterator[tuple[Point, Step]]:
    problem = point.problem
    if (packed := problem.loss.packed()) is None:
        return
    if (penalty := kernel_penalty(packed, problem.penalty, point.smooth, 1.0)) is None:
        return
    proposer = Proposer(problem.loss, packed, penalty, _hear_signals)
    lam, least_gain, fell_short = math.inf, 0.0, False  # lam multiplies the penalty
    for _ in range(MOST_STAGES):
        smooth, support = point.smooth, np.flatnonzero(point.x)
        pressures = _pressures_on_zeros(penalty, smooth.gradient, support)
        if not fell_short:
            lam, least_gain = _next_stage(min(lam, float(pressures.max())))
        variables = _choose_set(penalty, support, pressures / lam)
        violators = int(np.count_nonzero(pressures[variables] > lam))
        plan = _plan(proposer.cost_model, support, violators, least_gain > 0)

        past = np.broadcast_to(point.x, (SOLUTIONS_READ, len(point.x)))
        start = Start(past, smooth.gradient, smooth.value, smooth.rounding)
        goal = Goal(np.array([lam]), np.zeros(SOLUTIONS_READ), tol, least_gain)
        table, efforts, fell_short = proposer.propose(plan, variables, start, goal)

        effort, tally = Effort(*efforts[0].tolist()), problem.tally
        tally.hessian = plan.choice
        tally.counts["values"] += int(effort.evaluations)
        tally.counts["gradients"] += int(effort.evaluations)
        tally.counts["hessians"] += int(effort.hessians)
        following = problem.at(scatter(table[-1], variables, len(point.x)))
        if not following.objective < point.objective:
            return
        point = following
        yield point, Step("beta", int(effort.steps))
        if (fell_short and not plan.may_cross_over) or not (violators or least_gain or fell_short):
            return


def _pressures_on_zeros(penalty: PackedPenalty, gradient: Vector, support: Indices) -> Vector:
    pressures = penalty.pressures(gradient[None], np.ones(1), support[:0])[1]
    pressures[support] = pressures[penalty.without_kink] = 0
    return pressures


def _next_stage(reached: float) -> tuple[float, float]:
    """Its lambda and its least gain, after a solution that suits the lambda `reached`."""
    if FALL * reached > 1 / math.sqrt(math.sqrt(FALL)):  # or the next would be a short one
        return FALL * reached, ROUGH_GAIN
    return 1.0, LAST_ROUGH_GAIN * min(reached - 1, 1) if reached > SETTLED else 0.0


def _choose_set(penalty: PackedPenalty, support: Indices, pressures: Vector) -> Indices:
    likely = np.flatnonzero(pressures >= min(LIKELY, pressures.max()))
    room = ROOM * len(support) + LEAST_ROOM
    if len(likely) > room:
        likely = likely[np.argpartition(-pressures[likely], room)[:room]]
    return penalty.whole_units(np.unique(np.concatenate([likely, support, penalty.without_kink])))


def _plan(model: CostModel, support: Indices, violators: int, is_rough: bool) -> Plan:
    size = model.expected_size(len(support) + ENTERING * violators)
    costs = model.step_costs(support, size)
    saved = STAGE_FACTORS * costs.forming(size) + STAGE_STEPS * costs.factor_step(size)
    saved += CHURN * (costs.height or size / costs.per_row) ** 3 if is_rough else 0.0
    unsaved = (1 if is_rough else FINE_STEPS) * model.expected_steps(size) * costs.evaluation(size)
    return model.decide(costs, size, saved, unsaved, saved)


def _hear_signals() -> None:
    """Python raises KeyboardInterrupt in whatever code of its own the kernel calls."""
