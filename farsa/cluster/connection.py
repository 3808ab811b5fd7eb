"""Connecting to a Dask cluster, or starting one on this machine."""

import logging
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from distributed import Client, KilledWorker, LocalCluster
from distributed.client import ClosedClientError, FutureCancelledError
from distributed.comm import CommClosedError

from farsa.kernels import affinity, threads

LOOPBACK = "127.0.0.1"
CONNECTING, WAITING = 10, 60  # seconds, for the scheduler and for its first worker
LOST = KilledWorker, FutureCancelledError, ClosedClientError, CommClosedError, ConnectionError


@contextmanager
def connected(address: str | None, workers: int) -> Iterator[None]:
    """Make the cluster at `address`, or else a new one, Dask's default for the while."""
    with ExitStack() as stack:
        if address is None:
            each = max(1, threads.current() // workers)
            with _interrupts_held(), affinity.unpinned():
                address = stack.enter_context(local_cluster(workers, each))
        try:
            client = stack.enter_context(Client(address, timeout=CONNECTING))
            client.wait_for_workers(1, timeout=WAITING)
        except (OSError, ValueError) as error:
            raise ValueError(f"--scheduler {address}: {error}") from None
        try:
            yield
        except LOST as error:
            _mute_dask()
            raise ValueError(f"the cluster could not finish: {error}") from None
        except KeyboardInterrupt:
            _mute_dask()
            raise


def local_cluster(workers: int, threads_each: int) -> Any:
    """Without an address for it, Dask serves its status pages on every interface."""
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
