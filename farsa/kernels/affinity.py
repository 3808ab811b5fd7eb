"""The cores of this job, where OpenMP is told to pin threads, as by OMP_PROC_BIND.

An OpenMP runtime then pins the thread that loads it to the first of its places. Threads, processes
and other runtimes that start from there take that one place for all that the job has.
"""

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController

PINNING_VARIABLES = ("OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY")
SPREADING = (1, 3, 4)  # the policies true, close and spread; primary keeps a team in one place


def pinned_cores() -> list[int]:
    """The cores in the places of all the runtimes that are loaded. Empty unless one pins."""
    if not (hasattr(os, "sched_setaffinity") and any(map(os.environ.get, PINNING_VARIABLES))):
        return []
    runtimes = ThreadpoolController().select(user_api="openmp").lib_controllers
    return sorted({core for runtime in runtimes for core in _cores_in_places(runtime.dynlib)})


def _cores_in_places(openmp: Any) -> Iterator[int]:
    if not (hasattr(openmp, "omp_get_num_places") and openmp.omp_get_proc_bind() in SPREADING):
        return
    for place in range(openmp.omp_get_num_places()):
        cores = (ctypes.c_int * openmp.omp_get_place_num_procs(place))()
        openmp.omp_get_place_proc_ids(place, cores)
        yield from cores


@contextmanager
def unpinned() -> Iterator[None]:
    """Let this thread, and so whatever it starts meanwhile, see all the job's cores."""
    if not (cores := pinned_cores()):
        yield
        return
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, cores)
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)
