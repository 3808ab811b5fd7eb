"""Blocks of rows on Dask's workers, or under its local scheduler.

Whatever is kept is a pure task on its block, so Dask can make it again if a worker is lost. Each
task names its block as an input, whether it reads it or not, which keeps it on that worker.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import dask
import numpy as np
from dask.sizeof import sizeof

from farsa.arrays import FIRST_ROW
from farsa.cluster.detached import Detached, aligned
from farsa.cluster.interface import Parts
from farsa.cluster.pieces import cut_to_match
from farsa.cluster.scheduler import Scheduler
from farsa.kernels import threads
from farsa.matrices.base import Costs

FAN_IN = 16  # summands that one task adds
ROUND = 2e7  # nanoseconds that a core waits for the scheduler in each round
TRANSFER = 30.0  # and for each number that travels


@dataclass(frozen=True)
class Placement:
    scheduler: Scheduler
    blocks: Sequence[Any]  # of X, persisted
    starts: Sequence[int]  # the first row of each, and then the number of rows


@dataclass(frozen=True)
class Held:
    """A task's outcome. Bad input is one too, so that the first bad block is the one reported."""

    kept: Any = None
    summand: Any = None
    error: ValueError | None = None

    def __sizeof__(self) -> int:
        return sizeof(self.kept) + sizeof(self.summand)


class Spread(Parts):
    is_remote = True

    def __init__(self, placement: Placement, values: Sequence[Any]) -> None:
        self.placement, self.values = placement, values

    def run(self, function: Callable[..., tuple[Any, Any]], *arguments: Any) -> tuple[Parts, Any]:
        tasks = self._tasks(function, arguments, "both")
        summands = map(dask.delayed(_summand), tasks, self.placement.blocks)
        *kept, total = self.placement.scheduler.persist(*tasks, _tree(list(summands)))
        return Spread(self.placement, kept), self._fetch(total)

    def map(self, function: Callable[..., Any], *arguments: Any) -> Parts:
        tasks = self._tasks(function, arguments, "kept")
        return Spread(self.placement, self.placement.scheduler.persist(*tasks))

    def total(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._fetch(_tree(self._tasks(function, arguments, "summand")))

    def split(self, rows: Any, name: str) -> Parts:
        if isinstance(rows, Parts):
            return rows
        placement = self.placement
        return Spread(placement, cut_to_match(placement.scheduler, placement.starts, rows, name))

    def costs(self, summed: Costs, width: int) -> Costs:
        count = len(self.values)
        return Costs(
            summed.product + count * (ROUND + TRANSFER * width),
            summed.gram + count * (ROUND + TRANSFER * width**2),
        )

    def __reduce__(self) -> Any:
        raise TypeError("a loss on Dask's blocks cannot be pickled; build it again from X and y")

    def _tasks(self, function: Any, arguments: tuple[Any, ...], outcome: str) -> list[Any]:
        placement, arguments = self.placement, (self, *arguments)
        by_block = {k: a.values for k, a in enumerate(arguments) if isinstance(a, Spread)}
        common = [None if k in by_block else a for k, a in enumerate(arguments)]
        count = placement.scheduler.threads_for_each(len(self.values))
        name = getattr(function, "__name__", "task")
        call = Call(function, common, list(by_block), outcome, count, placement.scheduler.spills)
        apply = dask.delayed(_apply, name=f"farsa-{name}")
        inputs = zip(placement.starts[:-1], placement.blocks, *by_block.values(), strict=True)
        return [apply(call, *own) for own in inputs]

    def _fetch(self, total: Any) -> Any:
        [held] = self.placement.scheduler.compute(total)
        if held.error:
            raise held.error
        return held.summand


class Call:
    """A function with the arguments that all blocks share. `places` are those of the others.

    It is no dataclass, since Dask would search one for tasks.
    """

    def __init__(
        self,
        function: Any,
        arguments: list[Any],
        places: list[int],
        outcome: str,
        threads: int,
        detaches: bool,
    ) -> None:
        self.function, self.arguments, self.places = function, arguments, places
        self.outcome, self.threads, self.detaches = outcome, threads, detaches


def _apply(call: Call, first_row: int, stored: Any, *own: Any) -> Held:
    arguments, block = list(call.arguments), aligned(stored)
    for place, value in zip(call.places, own, strict=True):
        if isinstance(value, Held) and value.error:
            return value
        kept = value.kept if isinstance(value, Held) else block if value is stored else value
        arguments[place] = kept.attach(block) if isinstance(kept, Detached) else kept
    token = FIRST_ROW.set(first_row)
    try:
        with threads.limit(call.threads):
            result = call.function(*arguments)
    except ValueError as error:
        return Held(error=error)
    finally:
        FIRST_ROW.reset(token)
    if call.outcome == "summand":
        return Held(summand=result)
    kept, summand = result if call.outcome == "both" else (result, None)
    return Held(Detached(kept, block) if call.detaches else kept, summand)


def _summand(held: Held, _block: Any) -> Held:
    return Held(None, held.summand, held.error)


def _tree(tasks: list[Any]) -> Any:
    while len(tasks) > 1:
        groups = (tasks[first : first + FAN_IN] for first in range(0, len(tasks), FAN_IN))
        tasks = [dask.delayed(_sum, name="farsa-sum")(*group) for group in groups]
    return tasks[0]


@np.errstate(invalid="ignore", over="ignore")  # a trial that overflows is rejected by its value
def _sum(*outcomes: Held) -> Held:
    for held in outcomes:
        if held.error:
            return held
    return Held(summand=functools.reduce(_add, (held.summand for held in outcomes)))


def _add(a: Any, b: Any) -> Any:
    if isinstance(a, tuple):
        return getattr(a, "_make", tuple)(map(_add, a, b))
    return None if a is None else a + b
