"""Time farsa on a Dask cluster of two worker processes, against one process and against dask-ml.

    python benchmarks/cluster.py

Writes docs/cluster-table.md. Needs Linux, the extra `dask` and 10 GB of memory.
"""

import argparse
import json
import subprocess
import time
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import environments
import machine
import numpy as np
import psutil
from cluster_rows import BLOCKS, WIDTH, WORKERS, block, in_one_array, objective, on_a_cluster
from problems import ACCURACY, Case
from report import markdown, number

import farsa
from farsa.cluster.spread import Scheduler

HERE = Path(__file__).resolve().parent
SIZES = (50_000, 200_000, 1_000_000, 5_000_000)
PEER_SIZE = 1_000_000
LAM = float(Case(*block(0, 10_000), "logistic", 0.0).slopes_at_zero().max()) / 100
REPEATS = 3

PAGE = """\
# A Dask cluster against one process and dask-ml

Written by `python benchmarks/cluster.py` on {cores} cores of {cpu}.

l1 logistic regression on {width} dense, correlated columns, with lambda a hundredth of the one
that zeroes every coefficient, at default settings. The cluster has {workers} worker processes of
one thread on loopback and holds {blocks} blocks; its scheduler and client share those cores. One
process has the same rows in one array, and all cores. Times are the best of {repeats}, with the
rows in memory, and include building the loss.

A round is a wait for the workers. Bytes are all that crossed the loopback interface, Dask's own
messages and the packets' headers included. The peak is what Python allocated in the process of the
client and the scheduler. The error is relative, and recomputed outside the solver.

{scaling}
## dask-ml

`dask_ml.linear_model.LogisticRegression` {version}, on the same cluster
and {peer_size:,} rows, until its objective is within 1e-6 of the optimum. Each run has half as many
iterations again as the last. The ratio sets its longest run that fell short against farsa's time
on the cluster, so it is a lower bound.

{peer}"""


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--limit", type=float, default=20.0, help="seconds after which dask-ml gets no longer run")
    add("--environments", type=Path, default=HERE / ".environments", metavar="DIR")
    add("--output", type=Path, default=HERE.parent / "docs", metavar="DIR")
    return parser.parse_args()


def best_time(solve: Callable[[], Any]) -> float:
    times = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        solve()
        times.append(time.perf_counter() - start)
    return min(times)


def loopback_bytes() -> int:
    return psutil.net_io_counters(pernic=True)["lo"].bytes_sent


def in_one_process(rows: int) -> tuple[float, float]:
    """The time, and a lower bound on the optimum."""
    X, y = in_one_array(rows)
    time.sleep(1)  # BLAS's threads spin for a while
    seconds = best_time(lambda: farsa.solve(farsa.Logistic(X, y), LAM))
    close = farsa.solve(farsa.Logistic(X, y), LAM, gap_tol=1e-9)
    return seconds, Case(X, y, "logistic", LAM).lower_bound(close.x)


def on_workers(rows: int, optimum: float) -> dict[str, float]:
    with on_a_cluster(rows) as (X, y):

        def solve() -> farsa.Result:
            return farsa.solve(farsa.Logistic(X, y), LAM)

        error = objective(X, y, LAM, solve().x) / optimum - 1
        seconds, before = best_time(solve), loopback_bytes()
        with mock.patch.object(
            Scheduler, "compute", autospec=True, side_effect=Scheduler.compute
        ) as waits:
            solve()
        moved = loopback_bytes() - before
        tracemalloc.start()
        solve()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return {
        "seconds": seconds,
        "error": error,
        "rounds": waits.call_count,
        "bytes": moved,
        "peak": peak,
    }


def peer_lines(python: Path, optimum: float, ours: float, limit: float) -> Iterator[list[str]]:
    command = [python, HERE / "cluster_peer.py", *map(str, (PEER_SIZE, LAM, optimum, limit))]
    for line in subprocess.check_output(command, text=True).splitlines():
        name, runs = json.loads(line).values()
        short = [run for run in runs if not run["error"] <= ACCURACY]
        longest = max(
            short, key=lambda run: run["seconds"], default={"seconds": 0, "error": np.nan}
        )
        arrival = number(runs[-1]["seconds"]) if len(short) < len(runs) else "not reached"
        seconds, error = longest["seconds"], longest["error"]
        yield [name, number(seconds), f"{error:.0e}", arrival, f">{seconds / ours:.1f}"]


def main() -> None:
    arguments = parse_arguments()
    python, lines, found = environments.python_for("dask-ml", arguments.environments), [], {}
    for rows in SIZES:
        alone, optimum = in_one_process(rows)
        spread = on_workers(rows, optimum)
        found[rows] = optimum, spread["seconds"]
        sizes = 8e-9 * rows * WIDTH, spread["rounds"], spread["bytes"] / 1e6, spread["peak"] / 1e6
        times = spread["seconds"], alone, spread["seconds"] / alone
        lines.append([f"{rows:,}", *map(number, sizes + times), f"{spread['error']:.0e}"])
        print(*lines[-1], sep="\t", flush=True)
    header = ["rows", "GB", "rounds", "MB moved", "client's peak, MB", "cluster, s"]
    page = PAGE.format(
        **machine.describe(),
        width=WIDTH,
        workers=WORKERS,
        blocks=BLOCKS,
        repeats=REPEATS,
        peer_size=PEER_SIZE,
        version=environments.version("dask-ml", python),
        scaling=markdown([*header, "one process, s", "ratio", "error"], lines),
        peer=markdown(
            ["solver", "fell short after, s", "by", "arrived after, s", "ratio"],
            peer_lines(python, *found[PEER_SIZE], arguments.limit),
        ),
    )
    print(page)
    (arguments.output / "cluster-table.md").write_text(page)


if __name__ == "__main__":
    main()
