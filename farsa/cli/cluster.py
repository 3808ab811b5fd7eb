"""The options that send a command to Dask's workers, and the cluster they ask for."""

import argparse
import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec
from typing import Any

from farsa.arrays import as_count
from farsa.kernels import threads

LOOPBACK = "127.0.0.1"
MOST_WORKERS = 256
CONNECTING, WAITING = 10, 60  # seconds, for the scheduler and for its first worker


def add_arguments(parser: argparse.ArgumentParser) -> None:
    about = "FILE may be a pattern in quotes, such as 'parts/*.svm'. Needs the extra `dask`."
    add = parser.add_argument_group("a cluster", about).add_mutually_exclusive_group().add_argument
    add("--scheduler", metavar="ADDRESS", help="have that Dask cluster read and hold the rows")
    add("--workers", type=int, metavar="N", help="start such a cluster on this machine")


def is_wanted(settings: argparse.Namespace) -> bool:
    return settings.scheduler is not None or settings.workers is not None


def require_dask() -> None:
    if find_spec("dask") is None or find_spec("distributed") is None:
        raise ValueError("data in parts or on a cluster needs Dask: install farsa's extra `dask`")


@contextmanager
def connected(settings: argparse.Namespace) -> Iterator[None]:
    """Make the cluster Dask's default for the while."""
    require_dask()
    from distributed import Client, KilledWorker
    from distributed.client import FutureCancelledError

    with ExitStack() as stack:
        address = settings.scheduler
        if address is None:
            count = as_count(settings.workers, "--workers", 1, MOST_WORKERS)
            address = stack.enter_context(local_cluster(count, max(1, threads.current() // count)))
        try:
            client = stack.enter_context(Client(address, timeout=CONNECTING))
            client.wait_for_workers(1, timeout=WAITING)
        except (OSError, ValueError) as error:
            raise ValueError(f"--scheduler {address}: {error}") from None
        try:
            yield
        except (KilledWorker, FutureCancelledError) as error:
            raise ValueError(f"the cluster could not finish: {error}") from None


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
