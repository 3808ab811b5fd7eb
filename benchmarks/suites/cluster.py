"""farsa on a Dask cluster of two worker processes, against one process and against dask-ml."""

import json
from functools import partial
from unittest import mock

import numpy as np
import psutil

import farsa
from benchmarks.harness.suite import Bench, Section, Suite
from benchmarks.harness.tables import Row, listing, number
from benchmarks.harness.timing import best_times, peak_bytes
from benchmarks.problems import cluster_rows
from benchmarks.problems.cluster_rows import BLOCKS, LAM, WIDTH, WORKERS
from benchmarks.problems.tasks import ACCURACY
from farsa.cluster.spread import Scheduler

SIZES = (50_000, 200_000, 1_000_000, 5_000_000)  # the last needs 10 GB of memory
PEER_SIZE = 1_000_000
PEER_LIMIT = 20.0  # seconds, after which dask-ml gets no longer run
REPEATING = 2.0  # seconds

METHOD = f"""\
l1 logistic regression on {WIDTH} dense, correlated columns, with lambda a hundredth of the one
that zeroes every coefficient, at default settings. The cluster has {WORKERS} worker processes of
one thread on loopback and holds {BLOCKS} blocks; its scheduler and client share those cores. One
process has the same rows in one array, and all cores. Times are the best of several, with the
rows in memory, and include building the loss.

A round is a wait for the workers. Bytes are all that crossed the loopback interface, Dask's own
messages and the packets' headers included. The peak is what Python allocated in the process of the
client and the scheduler. The error is relative, and recomputed outside the solver.
"""


def _solve(X: object, y: object, **settings: float) -> farsa.Result:
    return farsa.solve(farsa.Logistic(X, y), LAM, **settings)


def _loopback_bytes() -> int:
    return psutil.net_io_counters(pernic=True)["lo"].bytes_sent


def _in_one_process(rows: int) -> tuple[float, float]:
    """The time, and a lower bound on the optimum."""
    X, y = cluster_rows.in_one_array(rows)
    (seconds,) = best_times([partial(_solve, X, y)], REPEATING)
    return seconds, cluster_rows.task(X, y).lower_bound(_solve(X, y, gap_tol=1e-9).x)


def _measure(rows: int, bench: Bench) -> Row:
    alone, optimum = _in_one_process(rows)
    with cluster_rows.on_a_cluster(rows) as (X, y):
        solve = partial(_solve, X, y)
        error = cluster_rows.objective(X, y, solve().x) / optimum - 1
        (seconds,), before = best_times([solve], REPEATING), _loopback_bytes()
        counting = {"autospec": True, "side_effect": Scheduler.compute}
        with mock.patch.object(Scheduler, "compute", **counting) as waits:
            solve()
        moved, peak = _loopback_bytes() - before, peak_bytes(solve)
    sizes = 8e-9 * rows * WIDTH, waits.call_count, moved / 1e6, peak / 1e6
    line = [f"{rows:,}", *map(number, (*sizes, seconds, alone, seconds / alone)), f"{error:.0e}"]
    return {"lines": [line], "optimum": optimum, "seconds": seconds}


def _dask_ml(bench: Bench) -> Row:
    ours = bench.rows.get(f"{PEER_SIZE} rows") or _measure(PEER_SIZE, bench)
    arguments = PEER_SIZE, ours["optimum"], PEER_LIMIT * bench.options.patience
    code, lines = f"from benchmarks.solvers.dask_ml import climb; climb{arguments}", []
    for name, runs in json.loads(bench.python_for("dask-ml").output(code)).items():
        short = [(seconds, error) for seconds, error in runs if not error <= ACCURACY]
        seconds, error = max(short, default=(0, np.nan))
        arrival = number(runs[-1][0]) if len(short) < len(runs) else "not reached"
        bound = f">{seconds / ours['seconds']:.1f}"
        lines.append([name, number(seconds), f"{error:.0e}", arrival, bound])
    return {"lines": lines}


SECTIONS = [
    Section(
        "One process",
        {f"{rows} rows": partial(_measure, rows) for rows in SIZES},
        listing(
            *("rows", "GB", "rounds", "MB moved", "client's peak, MB"),
            *("cluster, s", "one process, s", "ratio", "error"),
        ),
    ),
    Section(
        "dask-ml",
        {"dask-ml": _dask_ml},
        listing("solver", "fell short after, s", "by", "arrived after, s", "ratio"),
        f"`dask_ml.linear_model.LogisticRegression`, on the same cluster and {PEER_SIZE:,} rows, "
        "until its objective\nis within 1e-6 of the optimum. Each run has half as many iterations "
        "again as the last. The ratio sets\nits longest run that fell short against farsa's time "
        "on the cluster, so it is a lower bound.\n",
    ),
]
SUITE = Suite("A Dask cluster against one process and dask-ml", METHOD, SECTIONS)
