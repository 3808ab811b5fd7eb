"""Following a path: by stretches where that works, and else by one ordinary solve after another."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from farsa.algorithm.proposals.proposer import kernel_penalty
from farsa.api import Solver
from farsa.arrays import Vector
from farsa.selection.fits import Fits, Solved
from farsa.selection.following.certificates import Accuracy
from farsa.selection.following.screening import FIRST_LENGTH
from farsa.selection.following.stretches import Stretches
from farsa.terms.loss import LossPoint
from farsa.terms.packed_loss import PackedLoss
from farsa.terms.penalty import BoundPenalty

MOST_SETBACKS = 3  # lambdas in a row that need the ordinary solve, before stretches are given up


def follow(
    solver: Solver,
    penalty: BoundPenalty,
    lams: Vector,
    start: LossPoint | None = None,
    poll: Callable[[], None] = lambda: None,
    may_stop: bool = False,
) -> Iterator[Fits]:
    """Long work calls `poll`, which may raise. If the caller `may_stop` early, little is solved
    ahead of it.
    """
    solver.expect(len(lams))
    loss, done, setbacks = solver.loss, 0, 0
    if start is None:
        start = solver.first_point(penalty.scaled(lams[0]), None)
    elif start.loss is not loss:
        start = loss.at(start.x)
    layout = penalty.exact_layout(loss.layout)
    positive, accuracy = lams[lams > 0], Accuracy(solver.tol, solver.has_gap_tol)

    def stretches_on(packed: PackedLoss | None, point: LossPoint) -> Stretches | None:
        if packed is None or done >= len(positive):
            return None
        if (packed_penalty := kernel_penalty(packed, penalty, point, positive[-1])) is None:
            return None
        stretches = Stretches(loss, layout, packed, packed_penalty, positive, accuracy, poll)
        stretches.start_at(point, positive[done])
        return stretches

    has_stretches = solver.may_propose and loss.proposer(penalty) is None
    stretches = stretches_on(loss.packed() if has_stretches else None, start)
    while done < len(lams):
        poll()
        if stretches is not None and not stretches.is_stuck and done < len(positive):
            most = done // 2 + FIRST_LENGTH if may_stop else len(lams)
            if fits := stretches.advance(done, most):
                done, setbacks = done + len(fits), 0
                yield fits
            continue
        if stretches is not None:
            start = loss.at(stretches.x)
            if finer := stretches_on(stretches.packed.fallback(), start):
                stretches = finer
                continue
        result, start = solver.run(start, penalty.scaled(lams[done]), time.perf_counter())
        done, setbacks = done + 1, setbacks + 1
        yield Solved(layout, start.x, result)
        if setbacks >= MOST_SETBACKS or done >= len(positive) or not np.isfinite(start.value):
            stretches = None
        elif stretches is not None:
            stretches.start_at(start, positive[done])
