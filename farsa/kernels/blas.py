"""Holding BLAS to one thread.

Two spinning thread pools slow each other, and threaded BLAS sums in no fixed order.

threadpoolctl finds the libraries, but OpenBLAS and MKL are set through their own functions. In
threadpoolctl 3.8 the first thread to set OpenBLAS's limit owns it and the others are ignored, and
MKL's holds for the calling thread alone, so not for the kernels' other threads.
"""

import threading
from collections.abc import Callable
from functools import cache, partial
from itertools import product
from typing import Any, NamedTuple

from threadpoolctl import ThreadpoolController

# Builds of OpenBLAS rename its functions with these, so that several can be loaded together.
OPENBLAS_PREFIXES, OPENBLAS_SUFFIXES = ("", "scipy_"), ("", "64_", "_64")


class Setting(NamedTuple):
    """A library's number of threads."""

    get: Callable[[], int | None]
    set: Callable[[int], object]


class Settings(NamedTuple):
    of_process: list[Setting]
    of_thread: list[Setting]  # each thread has a value of its own


@cache
def _settings() -> Settings:
    found = Settings([], [])
    for library in ThreadpoolController().select(user_api="blas").lib_controllers:
        symbols = library.dynlib
        if library.internal_api == "mkl":
            swap_own = symbols.MKL_Set_Num_Threads_Local
            found.of_thread.append(Setting(partial(_mkl_own_count, swap_own), swap_own))
            found.of_process.append(
                Setting(partial(_mkl_shared_count, symbols), symbols.MKL_Set_Num_Threads)
            )
        elif library.internal_api != "openblas":
            found.of_process.append(Setting(library.get_num_threads, library.set_num_threads))
        elif library.threading_layer == "openmp":
            found.of_thread.append(
                Setting(symbols.omp_get_max_threads, symbols.omp_set_num_threads)
            )
        else:
            found.of_process.append(_openblas_setting(library))
    return found


def _openblas_setting(library: Any) -> Setting:
    for prefix, suffix in product(OPENBLAS_PREFIXES, OPENBLAS_SUFFIXES):
        names = [f"{prefix}openblas_{verb}_num_threads{suffix}" for verb in ("get", "set")]
        if all(hasattr(library.dynlib, name) for name in names):
            return Setting(*(getattr(library.dynlib, name) for name in names))
    return Setting(library.get_num_threads, library.set_num_threads)


def _mkl_own_count(swap_own: Callable[[int], int]) -> int:
    """0 where this thread follows the process."""
    own = swap_own(0)
    swap_own(own)
    return own


def _mkl_shared_count(mkl: Any) -> int:
    own = mkl.MKL_Set_Num_Threads_Local(0)  # which would hide the process's
    shared = mkl.MKL_Get_Max_Threads()
    mkl.MKL_Set_Num_Threads_Local(own)
    return shared


Lowered = list[tuple[Setting, int]]  # with their values from before


def _lower(settings: list[Setting]) -> Lowered:
    lowered = []
    for setting in settings:
        if (count := setting.get()) is not None and count != 1:
            setting.set(1)
            lowered.append((setting, count))
    return lowered


def _restore(lowered: Lowered) -> None:
    for setting, count in lowered:
        if setting.get() == 1:  # or the user has set another limit meanwhile, which stays
            setting.set(count)


class OneThread:
    """The first holder in the process lowers what all threads share, and the last restores it."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.holders = 0
        self.lowered: Lowered = []

    def hold(self) -> Lowered:
        """Gives what the same thread must pass to `release`."""
        with self.lock:
            settings = _settings()
            if self.holders == 0:
                self.lowered = _lower(settings.of_process)
            self.holders += 1
        return _lower(settings.of_thread)

    def release(self, own: Lowered) -> None:
        _restore(own)
        with self.lock:
            self.holders -= 1
            if self.holders == 0:
                _restore(self.lowered)
