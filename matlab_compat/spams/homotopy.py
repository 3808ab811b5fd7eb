"""The lasso's solutions from breakpoint to breakpoint, as SPAMS follows them.

farsa's solver has no breakpoints. This serves what SPAMS defines by them: the output `path`, and
the solution at which the limit `L` stops it.
"""

from dataclasses import dataclass

import numpy as np

from farsa.arrays import Array, Vector

RIDGE = 1e-10  # SPAMS's least lambda2, which keeps dependent atoms from making the system singular
LEAST_SPEED = 1e-7  # an atom that nears lambda more slowly depends on the active ones


@dataclass(frozen=True)
class Goal:
    """Where the homotopy ends."""

    mode: int  # `bound` is on the l1 norm (0), on the squared residual (1), or is lambda (2)
    bound: float
    positive: bool
    most_atoms: int
    most_points: int


def breakpoints(gram: Array, correlations: Vector, squared_norm: float, goal: Goal) -> Array:
    """Atoms by points, from 0 on; for D'D, D'x and |x|^2."""
    a, correlations = np.zeros(len(gram)), correlations.copy()
    points, residual = [a.copy()], squared_norm
    strengths = correlations if goal.positive else abs(correlations)
    lam, active = float(strengths.max()), [int(strengths.argmax())]
    while lam > 0 and len(points) < goal.most_points and len(active) <= goal.most_atoms:
        # While lambda falls by a step, a moves by that step times the direction.
        signs = np.sign(correlations[active])
        system = gram[np.ix_(active, active)] + RIDGE * np.eye(len(active))
        direction = np.linalg.solve(system, signs)
        drift, growth = gram[:, active] @ direction, float(signs @ direction)

        entries = _steps_to_enter(lam, correlations, drift, goal.positive)
        entries[active] = np.inf
        exits = np.divide(
            -a[active], direction, np.full(len(active), np.inf), where=signs * direction < 0
        )
        to_goal = min(lam, _step_to_goal(goal, lam, abs(a).sum(), residual, growth))
        step = min(entries.min(), exits.min(), to_goal)
        if to_goal <= 0:
            break

        a[active] += step * direction
        correlations -= step * drift
        residual -= growth * step * (2 * lam - step)
        lam -= step
        if step == to_goal:
            lam = 0.0
        elif step == exits.min():
            a[active.pop(int(exits.argmin()))] = 0.0
        else:
            active.append(int(entries.argmin()))
        points.append(a.copy())
    return np.array(points).T


def _steps_to_enter(lam: float, correlations: Vector, drift: Vector, positive: bool) -> Vector:
    """For each atom, until its correlation with the residual has caught up with lambda."""
    steps = np.full(len(drift), np.inf)
    for sign in (1,) if positive else (1, -1):
        speed, distance = 1 - sign * drift, np.maximum(lam - sign * correlations, 0)
        is_nearing = speed > LEAST_SPEED
        steps[is_nearing] = np.minimum(steps, distance / np.where(is_nearing, speed, 1))[is_nearing]
    return steps


def _step_to_goal(goal: Goal, lam: float, norm: float, residual: float, growth: float) -> float:
    """`growth` is the rate at which the l1 norm rises."""
    if goal.mode == 2:
        return lam - goal.bound
    if goal.mode == 0:
        return (goal.bound - norm) / growth
    squared_lambda = lam * lam - (residual - goal.bound) / growth
    return lam - float(np.sqrt(max(squared_lambda, 0.0)))
