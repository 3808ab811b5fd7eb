"""How many threads the kernels use, and on which cores."""

import os
import threading
import time
from array import array
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar

from farsa.kernels import affinity, blas, control_groups, runtime

MOST = 1024

# The number of threads, and whether the user asked for it.
_setting: ContextVar[tuple[int, bool]] = ContextVar("farsa_threads", default=(0, False))
_serial = not runtime.has_openmp()
_pinned_cores = array("i", affinity.pinned_cores())
_blas = blas.OneThread()


def current() -> int:
    """The number of threads that a kernel called from here may use."""
    if _serial:
        return 1
    return _setting.get()[0] or min(runtime.openmp_threads(), _usable_cores())


def team_size() -> int:
    """The number that it should use just now."""
    count, asked_for = _setting.get()
    if _serial or (not asked_for and time.monotonic() < crowding.serial_until):
        return 1
    size = count or current()
    if _pinned_cores:
        _unpin(size)
    return size


@contextmanager
def limit(count: int | None) -> Iterator[None]:
    """Run the kernels on `count` threads (None: as at present) and BLAS on one."""
    setting = (count, True) if count else (current(), _setting.get()[1])
    if _pinned_cores:
        _unpin()
    own, token = _blas.hold(), _setting.set(setting)
    try:
        yield
    finally:
        _setting.reset(token)
        _blas.release(own)


def pool(workers: int) -> ThreadPoolExecutor:
    """Threads that may run on all the job's cores, even if OpenMP has pinned the one that asks."""
    return ThreadPoolExecutor(workers, initializer=_unpin if _pinned_cores else None)


def _unpin(team: int = 1) -> None:
    """OpenMP would pin every thread of Python's to the same place, and their teams to the next.

    The main thread and its team stay where the user has asked for them.
    """
    if threading.current_thread() is not threading.main_thread():
        runtime.unpin_team(team, _pinned_cores)


class _Crowding:
    """When other work holds the cores, every pass waits a time slice for its slowest thread.

    So threads earn credit by working and lose it by waiting; without any, the kernels run
    serially for a while. The clock may decide this, since it never changes a result.
    """

    MOST_CREDIT, PAUSE = 0.02, 0.2  # seconds

    def __init__(self) -> None:
        self.credit, self.serial_until = self.MOST_CREDIT, 0.0

    def observe(self, worked: float, waited: float) -> None:
        self.credit = min(self.credit + worked - waited, self.MOST_CREDIT)
        if self.credit < 0:
            self.credit, self.serial_until = self.MOST_CREDIT / 2, time.monotonic() + self.PAUSE


crowding = _Crowding()


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        cores = len(_pinned_cores or os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    return min(cores, control_groups.core_quota() or cores)


def _after_fork() -> None:
    """A child inherits OpenMP's pool without its threads, and would wait for them for ever."""
    global _serial
    _serial = True
    _blas.lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
