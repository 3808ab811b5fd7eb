"""A worker that moves its data to disk."""

import gc
import tracemalloc

import dask.array as da
import numpy as np
import pytest
import scipy.sparse as sp
from distributed import Client

import farsa
from farsa.cluster.connection import local_cluster
from farsa.cluster.spread import Held

ROWS, COLUMNS, BLOCKS = 4000, 100, 2


def counts():
    """Made by the worker, so that nothing else holds them."""
    shape, chunks = (ROWS, COLUMNS), (ROWS // BLOCKS, -1)
    return da.random.default_rng(0).poisson(0.7, shape, chunks=chunks)


STORAGES = {
    "dense": lambda: counts().astype(float),
    "with gaps": lambda: counts().astype(float)[:, 1:],
    "sparse": lambda: counts().map_blocks(sp.csr_array, meta=np.empty((0, 0))),
}


@pytest.fixture(scope="module")
def on_worker():
    with local_cluster(1, 1) as cluster, Client(cluster) as client:
        yield lambda function, **arguments: client.run(function, **arguments).popitem()[1]


def start_tracing(dask_worker):
    spill(dask_worker)
    tracemalloc.start()


def memory(dask_worker):
    """The bytes that Dask counts, and those that arrays take."""
    gc.collect()
    of_numpy = tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)
    traces = tracemalloc.take_snapshot().filter_traces([of_numpy]).traces
    return dask_worker.data.fast.total_weight, sum(trace.size for trace in traces)


def spill(dask_worker, kept_too=True):
    for key in list(dask_worker.data.fast):
        if kept_too or not isinstance(dask_worker.data.fast.d[key], Held):
            dask_worker.data.fast.evict(key)


@pytest.mark.parametrize("storage", STORAGES)
def test_a_spilled_block_is_freed_and_the_answer_stays(on_worker, storage):
    y, vector = np.random.default_rng(1).random(ROWS) < 0.5, 8 * ROWS
    on_worker(start_tracing)
    loss = farsa.Logistic(STORAGES[storage](), y, intercept=True)
    counted, taken = on_worker(memory)
    assert counted + vector > taken > 50 * vector
    on_worker(spill, kept_too=False)
    counted, taken = on_worker(memory)
    assert 20 * vector > counted + vector > taken > vector
    part = loss.restrict(np.arange(loss.n))  # from the block as it comes back
    assert part.at(loss.origin_x + 0.01).value > 0
    on_worker(spill, kept_too=False)
    assert on_worker(memory)[0] < 30 * vector
    on_worker(lambda: tracemalloc.stop())

    undisturbed = farsa.solve(loss, 0.005, tol=1e-3)
    result = farsa.solve(loss, 0.005, tol=1e-3, callback=lambda _: on_worker(spill))
    assert result.converged and result.x.any()
    assert result.x.tobytes() == undisturbed.x.tobytes()
