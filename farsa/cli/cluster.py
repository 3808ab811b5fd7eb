"""Sending a command to Dask's workers: the options, the cluster and the files in parts."""

import argparse
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from typing import Any

from farsa.arrays import as_count
from farsa.cli import data, outputs
from farsa.cli.report import note
from farsa.io.files import STANDARD_INPUT
from farsa.io.reading import Dataset
from farsa.kernels import affinity, threads

LOOPBACK = "127.0.0.1"
MOST_WORKERS = 256
CONNECTING, WAITING = 10, 60  # seconds, for the scheduler and for its first worker


def add_arguments(parser: argparse.ArgumentParser) -> None:
    about = "FILE may be a pattern in quotes, such as 'parts/*.svm'. Needs the extra `dask`."
    add = parser.add_argument_group("a cluster", about).add_mutually_exclusive_group().add_argument
    add("--scheduler", metavar="ADDRESS", help="have that Dask cluster read and hold the rows")
    add("--workers", type=int, metavar="N", help="start such a cluster on this machine")


def wants_parts(settings: argparse.Namespace) -> bool:
    is_pattern = bool(set("*?[") & set(settings.file)) and not os.path.exists(settings.file)
    return is_pattern or _wants_cluster(settings)


def read_parts(settings: argparse.Namespace) -> Dataset:
    """The training data as Dask arrays."""
    from farsa.io import parts

    paths = parts.find(settings.file)
    taken = set(map(os.path.realpath, paths))
    for path in outputs.destinations(settings):
        if os.path.realpath(path) in taken:
            raise ValueError(f"{path} is also an input; write to another file")
    if settings.test and os.path.realpath(settings.test) in taken:
        note(f"{settings.test} is one of the parts, so the test is on rows that were fitted")
    train = parts.read(paths, data.request(settings, settings.loss))
    data.refuse_idle_options(settings, train.format)
    return train


@contextmanager
def connected(settings: argparse.Namespace) -> Iterator[None]:
    """Make the cluster, if one is asked for, Dask's default for the while."""
    if wants_parts(settings):
        _check_possible(settings.file)
    if not _wants_cluster(settings):
        yield
        return
    from distributed import Client, KilledWorker
    from distributed.client import ClosedClientError, FutureCancelledError
    from distributed.comm import CommClosedError

    lost = KilledWorker, FutureCancelledError, ClosedClientError, CommClosedError
    with ExitStack() as stack:
        address = settings.scheduler
        if address is None:
            count = as_count(settings.workers, "--workers", 1, MOST_WORKERS)
            each = max(1, threads.current() // count)
            with _interrupts_held(), affinity.unpinned():
                address = stack.enter_context(local_cluster(count, each))
        try:
            client = stack.enter_context(Client(address, timeout=CONNECTING))
            client.wait_for_workers(1, timeout=WAITING)
        except (OSError, ValueError) as error:
            raise ValueError(f"--scheduler {address}: {error}") from None
        try:
            yield
        except (*lost, ConnectionError) as error:
            _mute_dask()
            raise ValueError(f"the cluster could not finish: {error}") from None
        except KeyboardInterrupt:
            _mute_dask()
            raise


def local_cluster(workers: int, threads_each: int) -> Any:
    """Without an address for it, Dask serves its status pages on every interface."""
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=workers,
        threads_per_worker=threads_each,
        host=LOOPBACK,
        dashboard_address=None,
        worker_dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
        silence_logs=logging.ERROR,
    )


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Ctrl-C waits until the end, and never reaches the threads and processes started meanwhile.

    A terminal sends it to the workers too, whose sudden end would leave us waiting for them.
    """
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # later, its start would unblock the signal
    held = []
    handler = signal.signal(signal.SIGINT, lambda *_: held.append(True))
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        signal.signal(signal.SIGINT, handler)
    if held:
        signal.raise_signal(signal.SIGINT)


def _mute_dask() -> None:
    """On closing, it would log a traceback for each wait that is cut short."""
    for name in ("asyncio", "distributed.client"):
        logging.getLogger(name).disabled = True


def _wants_cluster(settings: argparse.Namespace) -> bool:
    return settings.scheduler is not None or settings.workers is not None


def _check_possible(pattern: str) -> None:
    if pattern == STANDARD_INPUT:
        raise ValueError("workers cannot read standard input; give a file or a pattern")
    if find_spec("dask") is None or find_spec("distributed") is None:
        raise ValueError(
            f"{pattern}: a pattern of files or a cluster needs Dask: install farsa's extra `dask`"
        )
