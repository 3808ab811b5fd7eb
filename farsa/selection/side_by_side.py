"""Independent paths, each on threads of its own."""

import threading
from collections.abc import Callable, Sequence
from typing import TypeVar

from farsa.kernels import threads

Answer = TypeVar("Answer")
Poll = Callable[[], None]

# Nanoseconds of products with X. A smaller path is mostly Python, where threads only take turns.
LEAST_WORK = 2e5


def side_by_side(tasks: Sequence[Callable[[Poll], Answer]], work: float) -> list[Answer]:
    """Each task gets a function to call now and then, which raises once the rest are abandoned."""
    workers = min(threads.current(), len(tasks)) if work >= LEAST_WORK else 1
    if workers == 1:
        return [task(lambda: None) for task in tasks]
    each, abandoned = threads.current() // workers, threading.Event()

    def poll() -> None:
        if abandoned.is_set():
            raise InterruptedError

    def run(task: Callable[[Poll], Answer]) -> Answer:
        with threads.limit(each):
            return task(poll)

    with threads.pool(workers) as pool:
        try:
            return list(pool.map(run, tasks))
        finally:
            abandoned.set()
            pool.shutdown(cancel_futures=True)
