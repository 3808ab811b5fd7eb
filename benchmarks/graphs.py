"""Time the graphical lasso against R's glasso and huge, and scikit-learn.

    python benchmarks/graphs.py --data FOLDER

FOLDER holds gasoline.csv, and in mat/ the files ER_692, Yale, warpPIE10P and GLIOMA. Needs Linux,
and Debian's r-cran-glasso, r-cran-huge and dataset-fashion-mnist.
"""

import argparse
import signal
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import environments
import graphs_report
import machine
import numpy as np
from graphs_adapters import PEERS, VARIANTS
from graphs_cases import CASES, Case, Graph, make_graph
from models import BEHIND_LEADER, OPTIMUM_GAP, OUR_LIMIT, SHORTEST_LIMIT
from models_report import cell
from options import common_parser
from race import Worker
from report import Row

import farsa

BEHIND_US = 6.0  # a peer is stopped at this multiple of farsa's time, or once behind another peer


def parse_arguments() -> argparse.Namespace:
    parser = common_parser(__doc__, "graphs-table.md")
    names, add = list(dict.fromkeys(case.name for case in CASES)), parser.add_argument
    add("--only", nargs="+", default=names, choices=names, help="data sets to run")
    add("--largest", type=int, default=2000, help="leave out cases with more variables")
    add("--peers", nargs="*", default=PEERS, choices=PEERS)
    add("--limit", type=float, default=12.0, help="the most seconds for a peer's run (default 12)")
    return parser.parse_args()


def describe(case: Case, graph: Graph) -> Row:
    """A case's row before any timing."""
    loss = farsa.InverseCovariance(graph.covariance_for(free_diagonal=False))
    result = farsa.solve(loss, graph.lam, gap_tol=OPTIMUM_GAP)
    if not result.converged:
        raise RuntimeError(f"the gap does not confirm the optimum of {case}")
    found = {"optimum": graph.objective(result.x), "nonzeros": np.mean(sum(result.x != 0))}
    return case._asdict() | found | {"size": len(graph.S), "solvers": {}}


def measure(worker: Worker, request: dict[str, Any], limit: float) -> dict[str, Any]:
    """The time of the solver's first variant that arrives, or a lower bound on it."""
    bounds = []
    for variant in range(len(VARIANTS[worker.solver])):
        *runs, end = worker.ask(**request, variant=variant, limit=limit)
        if arrivals := [run["seconds"] for run in runs if run.get("arrived")]:
            return {"status": "arrived", "seconds": min(arrivals)}
        if end["exit"] == -signal.SIGALRM:
            return {"status": "cut off", "seconds": limit}
        if end["exit"] == 0 and "failed" not in runs[-1]:
            bounds.append(max(run["seconds"] for run in runs))
    return {"status": "cut off" if bounds else "failed", "seconds": min(bounds, default=None)}


def contest(workers: list[Worker], graph: Graph, row: Row, path: Path, limit: float) -> None:
    """Put each solver's time into the row. farsa comes first, since it lowers the limit."""
    np.save(path, graph.S)
    request = {"path": str(path), "lam": graph.lam, "free_diagonal": graph.free_diagonal}
    request["optimum"] = row["optimum"]
    for worker in workers:
        ours = worker.solver == "farsa"
        result = measure(worker, request, OUR_LIMIT if ours else max(limit, SHORTEST_LIMIT))
        row["solvers"][worker.solver] = result
        if result["status"] == "arrived":
            limit = min(limit, (BEHIND_US if ours else BEHIND_LEADER) * result["seconds"])


def main() -> None:
    arguments = parse_arguments()
    arguments.output.mkdir(parents=True, exist_ok=True)
    cases = [c for c in CASES if c.name in arguments.only and c.size <= arguments.largest]
    facts, rows, workers, versions = machine.describe(), [], [], {}
    with ExitStack() as stack:
        for solver in ("farsa", *arguments.peers):
            python = environments.python_for(solver, arguments.environments)
            versions[solver] = environments.version(solver, python)
            workers.append(stack.enter_context(closing(Worker(python, solver, "graphs_worker.py"))))
            list(workers[-1].answers())  # its imports are done
        path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "S.npy"
        for case in cases:
            start, graph = time.perf_counter(), make_graph(arguments.data, case)
            rows.append(row := describe(case, graph))
            contest(workers, graph, row, path, arguments.limit)
            page = graphs_report.table(facts, rows, versions)
            (arguments.output / "graphs-table.md").write_text(page)
            times = ", ".join(f"{name} {cell(result)}" for name, result in row["solvers"].items())
            print(*case, f"({time.perf_counter() - start:.0f} s): {times} (ms)", flush=True)


if __name__ == "__main__":
    main()
