"""Sending a command to Dask's workers: the options, the cluster and the files in parts."""

import argparse
import os
from contextlib import AbstractContextManager, nullcontext
from importlib.util import find_spec

from farsa.arrays import as_count
from farsa.cli import data, outputs
from farsa.cli.report import note
from farsa.io.files import STANDARD_INPUT
from farsa.io.reading import Dataset

MOST_WORKERS = 256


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
    from farsa.cluster.files import find
    from farsa.io import parts

    paths = find(settings.file)
    taken = set(map(os.path.realpath, paths))
    for path in outputs.destinations(settings):
        if os.path.realpath(path) in taken:
            raise ValueError(f"{path} is also an input; write to another file")
    if settings.test and os.path.realpath(settings.test) in taken:
        note(f"{settings.test} is one of the parts, so the test is on rows that were fitted")
    train = parts.read(paths, settings.file, data.request(settings, settings.loss))
    data.refuse_idle_options(settings, train)
    return train


def connected(settings: argparse.Namespace) -> AbstractContextManager[None]:
    if wants_parts(settings):
        _check_possible(settings.file)
    if not _wants_cluster(settings):
        return nullcontext()
    from farsa.cluster import connection

    count = 1 if settings.workers is None else settings.workers
    return connection.connected(settings.scheduler, as_count(count, "--workers", 1, MOST_WORKERS))


def _wants_cluster(settings: argparse.Namespace) -> bool:
    return settings.scheduler is not None or settings.workers is not None


def _check_possible(pattern: str) -> None:
    if pattern == STANDARD_INPUT:
        raise ValueError("workers cannot read standard input; give a file or a pattern")
    if find_spec("dask") is None or find_spec("distributed") is None:
        raise ValueError(
            f"{pattern}: a pattern of files or a cluster needs Dask: install farsa's extra `dask`"
        )
