"""The rows and the cluster of that suite. dask-ml's environment imports this too."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dask
import dask.array as da
import numpy as np
from distributed import Client, LocalCluster, wait

from benchmarks.problems.tasks import Task, make_task

WIDTH, BLOCKS, WORKERS = 100, 8, 2


def block(index: int, rows: int) -> tuple[np.ndarray, np.ndarray]:
    """Columns correlated through ten factors, a third of which matter; y is -1 or 1."""
    model, random = np.random.default_rng(0), np.random.default_rng([1, index])
    loadings = model.standard_normal((10, WIDTH)) / 3
    truth = model.standard_normal(WIDTH) * (model.random(WIDTH) < 1 / 3) / 4
    X = random.standard_normal((rows, WIDTH))
    for first in range(0, rows, 10_000):
        part = X[first : first + 10_000]
        part += random.standard_normal((len(part), 10)) @ loadings
    return X, np.sign(X @ truth + random.logistic(size=rows))


LAM = make_task(*block(0, 10_000), "logistic", "max/100", intercept=False).lams[0]


def task(X: np.ndarray, y: np.ndarray) -> Task:
    return Task(X, y, "logistic", np.array([LAM]), np.inf, intercept=False)


def in_one_array(rows: int) -> tuple[np.ndarray, np.ndarray]:
    X, y, each = np.empty((rows, WIDTH)), np.empty(rows), rows // BLOCKS
    for index in range(BLOCKS):
        span = slice(index * each, (index + 1) * each)
        X[span], y[span] = block(index, each)
    return X, y


@contextmanager
def on_a_cluster(rows: int) -> Iterator[tuple[Any, Any]]:
    """X and y in the memory of worker processes on loopback, the same number of blocks on each."""
    options = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=WORKERS,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs=options,
            silence_logs=logging.ERROR,
        ) as cluster,
        Client(cluster) as client,
    ):
        each, workers = rows // BLOCKS, list(client.nthreads())
        made = [client.submit(block, k, each, workers=workers[k % WORKERS]) for k in range(BLOCKS)]
        X, y = dask.persist(
            *(
                da.concatenate([da.from_delayed(dask.delayed(m)[k], shape, float) for m in made])
                for k, shape in enumerate([(each, WIDTH), (each,)])
            )
        )
        wait([X, y])
        del made
        yield X, y


def objective(X: Any, y: Any, x: np.ndarray) -> float:
    """By NumPy on each block, trusting no solver."""

    def on_block(X: np.ndarray, y: np.ndarray) -> float:
        return task(X, y).objectives(([x], [0.0]))[0]

    blocks = map(dask.delayed(on_block), X.to_delayed().ravel(), y.to_delayed())
    return float(np.mean(dask.compute(*blocks)))
