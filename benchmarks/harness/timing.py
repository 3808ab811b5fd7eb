"""How a call is timed, and what is recorded of the machine."""

import math
import platform
import re
import signal
import time
import timeit
import tracemalloc
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import TypeVar

import numpy as np

from benchmarks.solvers import CORES

Returned = TypeVar("Returned")

TICKS = 0.012  # seconds, enough for the kernel to account for every running thread
MOST_WAITS = 40  # of that length; BLAS spins for a quarter of a second at most


def timed(call: Callable[[], Returned], limit: float = 0.0) -> tuple[float, Returned]:
    """A limit kills the process once it is passed, which stops compiled code too."""
    signal.setitimer(signal.ITIMER_REAL, limit)
    start = time.perf_counter()
    try:
        returned = call()
        return time.perf_counter() - start, returned
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def repeats(seconds: float, contends: bool = True) -> int:
    """Further runs: many when they are short, and fewer for a solver far behind the fastest."""
    if not contends:
        return min(3, int(0.05 / seconds))
    return max(min(20, int(0.1 / seconds)), min(3, int(1.0 / seconds)))


def best_times(calls: Sequence[Callable[[], object]], seconds: float = 1.0) -> list[float]:
    """For calls in this process. They take turns, so that a noisy machine slows them alike."""
    wait_until_idle()
    best, started, rounds = [math.inf] * len(calls), time.perf_counter(), 0
    while rounds < 2 or (rounds < 50 and time.perf_counter() - started < seconds):
        rounds += 1
        for index, call in enumerate(calls):
            if rounds <= 2 or best[index] < 3 * min(best):  # or it is clearly the slower
                best[index] = min(best[index], timed(call)[0])
    return best


def wait_until_idle() -> None:
    """BLAS's and OpenMP's threads spin after they work, and would slow whatever is timed next."""
    for _ in range(MOST_WAITS):
        before = time.process_time()
        time.sleep(TICKS)
        if time.process_time() - before < TICKS / 10:
            return


def peak_bytes(call: Callable[[], object]) -> int:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def machine() -> str:
    named = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    processor = named[1] if named else platform.machine()
    return f"{CORES} cores of {processor}, with Python {platform.python_version()}"


@cache
def bandwidth() -> float:
    """Bytes a second that all cores read from an array far larger than any cache."""
    data = np.ones(2**27)
    parts = np.array_split(data, CORES)
    with ThreadPoolExecutor(CORES) as pool:
        readers = (
            lambda: list(pool.map(np.max, parts)),
            lambda: data @ data,
            lambda: data.reshape(-1, 2048) @ data[:2048],
        )
        return data.nbytes / min(min(timeit.repeat(read, number=1, repeat=5)) for read in readers)
