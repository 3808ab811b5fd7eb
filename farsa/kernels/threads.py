"""How many threads the kernels use, and holding BLAS to one while they run."""

import math
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

from threadpoolctl import ThreadpoolController

from farsa.kernels import runtime

MOST = 1024

# The number of threads, and whether the user asked for it.
_setting: ContextVar[tuple[int, bool]] = ContextVar("farsa_threads", default=(0, False))
_serial = not runtime.has_openmp()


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
    return count or current()


@contextmanager
def limit(count: int | None) -> Iterator[None]:
    """Run the kernels on `count` threads (None: as at present) and BLAS on one."""
    token = _setting.set((count, True) if count else (current(), _setting.get()[1]))
    try:
        with _single_threaded_blas:
            yield
    finally:
        _setting.reset(token)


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
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return min(cores, cgroup_quota() or cores)


@cache
def cgroup_quota(root: Path = Path("/")) -> int | None:
    """The cores' worth of time that this process's control groups allow, rounded up."""
    quotas = []
    for membership in _read(root / "proc/self/cgroup").splitlines() or ["::/"]:
        group = Path(membership.split(":", 2)[-1].lstrip("/"))
        for folder in (group, *group.parents):
            version_1, version_2 = (
                root / "sys/fs/cgroup/cpu" / folder,
                root / "sys/fs/cgroup" / folder,
            )
            fields = _read(version_2 / "cpu.max").split() or [
                _read(version_1 / name) for name in ("cpu.cfs_quota_us", "cpu.cfs_period_us")
            ]
            if len(fields) == 2 and all(field.isdigit() and int(field) for field in fields):
                quotas.append(math.ceil(int(fields[0]) / int(fields[1])))
    return min(quotas, default=None)


def _read(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""


@cache
def _blas_libraries() -> list[Any]:
    return ThreadpoolController().select(user_api="blas").lib_controllers


class _SingleThreadedBlas:
    """Two spinning thread pools slow each other, and threaded BLAS sums in no fixed order.

    The limit is process-wide, so the first solve to start sets it and the last to end lifts it.
    """

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.holders = 0
        self.original: list[int] = []

    def __enter__(self) -> None:
        with self.lock:
            if self.holders == 0:
                self.original = [library.get_num_threads() for library in _blas_libraries()]
                for library in _blas_libraries():
                    library.set_num_threads(1)
            self.holders += 1

    def __exit__(self, *_: object) -> None:
        with self.lock:
            self.holders -= 1
            if self.holders == 0:
                for library, count in zip(_blas_libraries(), self.original, strict=True):
                    library.set_num_threads(count)


_single_threaded_blas = _SingleThreadedBlas()


def _after_fork() -> None:
    """A child inherits OpenMP's pool without its threads, and would wait for them for ever."""
    global _serial
    _serial = True
    _single_threaded_blas.lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
