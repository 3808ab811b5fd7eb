"""Time paths, the group lasso and multinomial fits against other solvers.

    python benchmarks/models.py --data FOLDER

FOLDER holds the LIBSVM files a9a, dna.scale and news20, plain or compressed.
Needs Linux, and R with glmnet (Debian's r-cran-glmnet).
"""

import argparse
import json
import math
import signal
import tempfile
import time
import warnings
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import environments
import large_problems
import machine
import models_adapters
import models_report
import numpy as np
import problems
from models_tasks import PATHS, Task, make_task
from models_variants import MODELS, PEERS, VARIANTS, Variant
from options import common_parser
from problems import ACCURACY
from race import Worker
from report import Row
from variants import OURS

from farsa import ConvergenceWarning

MATRICES = {
    "a9a": PATHS, "wide": PATHS, "text": ["logistic", "lasso"],
    "dna.scale": ["multinomial"], "news20": ["multinomial"],
}  # fmt: skip
OPTIMUM_GAP = 1e-8
OUR_LIMIT = 120.0  # seconds
# A peer is stopped at these multiples of farsa's time, or of the fastest peer's.
BEHIND_US = dict.fromkeys(PATHS, 15.0) | {"multinomial": 6.0}
BEHIND_LEADER = 1.25
SHORTEST_LIMIT = 0.5


def parse_arguments() -> argparse.Namespace:
    parser = common_parser(__doc__, "models.json and models-table.md")
    add = parser.add_argument
    add("--only", nargs="+", default=MATRICES, choices=MATRICES, help="matrices to run")
    add("--models", nargs="+", default=MODELS, choices=MODELS)
    add("--peers", nargs="*", default=PEERS, choices=PEERS)
    add("--limit", type=float, default=90.0, help="the most seconds for a peer's run (default 90)")
    add("--scale", type=float, default=1.0, help="the share of the rows to use, for a trial")
    add("--update", action="store_true", help="keep the cases of models.json that this run leaves "
        "out, and reuse its optima and the tolerances it found too loose for a peer")  # fmt: skip
    return parser.parse_args()


def read(folder: Path, name: str, scale: float) -> tuple[problems.Matrix, np.ndarray]:
    if name in problems.LARGE:
        return getattr(large_problems, name)(scale=scale)
    X, y = problems.read_file(folder, name)
    rows = int(scale * len(y))
    return X[:rows], y[:rows]


def describe(task: Task, earlier: Row | None) -> Row:
    """A case's row before any timing, with what still holds of an earlier one."""
    row = {"model": task.model, "shape": list(task.X.shape), "lams": task.lams.tolist()}
    same = earlier and earlier["shape"] == row["shape"] and len(earlier["lams"]) == len(task.lams)
    if same and np.allclose(earlier["lams"], task.lams, rtol=1e-12, atol=0):
        return row | {key: earlier[key] for key in ("optima", "confirmed", "too_loose")}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fits = models_adapters.farsa(task, "gap_tol")(OPTIMUM_GAP)()
    confirmed = not any(warning.category is ConvergenceWarning for warning in caught)
    return row | {"optima": task.objectives(fits).tolist(), "confirmed": confirmed, "too_loose": {}}


def measure(
    worker: Worker, variant: Variant, path: Path, row: Row, limit: float, leader: float
) -> dict[str, Any]:
    """The time at the variant's loosest sufficient tolerance, or a lower bound on it."""
    ladder, known = variant.tolerances, row["too_loose"].get(variant.name)
    rung = ladder.index(known) + 1 if known in ladder else 0
    *runs, end = worker.ask(
        variant=variant.name, path=str(path), model=row["model"], lams=row["lams"],
        optima=row["optima"], rung=rung, limit=limit, leader=leader,
    )  # fmt: skip
    arrivals = [run for run in runs if run["error"] <= ACCURACY]
    misses = len(runs) - len(arrivals)
    if misses and variant.solver in PEERS:
        row["too_loose"][variant.name] = runs[misses - 1]["tol"]
    if arrivals:
        result = {"status": "arrived"} | min(arrivals, key=lambda run: run["seconds"])
    elif end["exit"] not in (0, -signal.SIGALRM):
        result = {"status": "failed", "seconds": None}
    elif rung + misses == len(ladder):
        result = {"status": "inaccurate", "seconds": None}
    else:
        result = {"status": "cut off", "seconds": limit if end["exit"] else runs[-1]["seconds"]}
    return {"variant": variant.name} | result


def contest(
    workers: dict[str, Worker], variants: list[Variant], path: Path, row: Row, limit: float
) -> None:
    """Put each solver's best time into the row, farsa's first because it lowers the limit."""
    tried: dict[str, list[dict[str, Any]]] = {}
    leader = math.inf
    for variant in variants:
        ours = variant.solver in OURS
        allowed = OUR_LIMIT if ours else max(min(limit, BEHIND_LEADER * leader), SHORTEST_LIMIT)
        result = measure(workers[variant.solver], variant, path, row, allowed, leader)
        tried.setdefault(variant.solver, []).append(result)
        if result["status"] == "arrived" and variant.solver == "farsa":
            limit = min(limit, BEHIND_US[row["model"]] * result["seconds"])
        elif result["status"] == "arrived" and not ours:
            leader = min(leader, result["seconds"])
    row["solvers"] = {
        solver: min(results, key=lambda r: r["seconds"] or math.inf) | {"tried": results}
        for solver, results in tried.items()
    }


def prepare(
    arguments: argparse.Namespace, rows: dict[str, Row], scratch: Path
) -> list[tuple[str, list[Variant], Path, Row]]:
    """Save each matrix for the workers, and find each case's optima and variants."""
    cases, order = [], [*OURS, *arguments.peers]
    for name in arguments.only:
        if not (models := [model for model in MATRICES[name] if model in arguments.models]):
            continue
        X, y = read(arguments.data, name, arguments.scale)
        problems.save(path := scratch / f"{name}.npz", X, y)
        for model in models:
            key, task = f"{name}/{model}", make_task(X, y, model)
            variants = [v for s in order for v in VARIANTS if v.solver == s and v.suits(task)]
            cases.append((key, variants, path, describe(task, rows.get(key))))
    return cases


def main() -> None:
    arguments = parse_arguments()
    arguments.output.mkdir(parents=True, exist_ok=True)
    saved = arguments.output / "models.json"
    results = {"versions": {}, "cases": {}}
    if arguments.update and saved.exists():
        results = json.loads(saved.read_text())
    results["machine"], rows = machine.describe(), results["cases"]

    with ExitStack() as stack:
        workers = {}
        wanted = {model for name in arguments.only for model in MATRICES[name]}
        wanted &= set(arguments.models)
        for solver in (*OURS, *arguments.peers):
            if not any(v.solver == solver and wanted & set(v.models) for v in VARIANTS):
                continue
            python = environments.python_for(solver, arguments.environments)
            worker = Worker(python, solver, "models_worker.py")
            workers[solver] = stack.enter_context(closing(worker))
            installed = environments.version(solver, python)
            if results["versions"].get(solver, installed) != installed:
                for row in rows.values():
                    row["too_loose"] = {}
            results["versions"][solver] = installed
        cases = prepare(arguments, rows, Path(stack.enter_context(tempfile.TemporaryDirectory())))
        for worker in workers.values():
            list(worker.answers())  # nothing is timed while a worker is still compiling
        for key, variants, path, row in cases:
            start = time.perf_counter()
            contest(workers, variants, path, row, arguments.limit)
            rows[key] = row
            saved.write_text(json.dumps(results))
            (arguments.output / "models-table.md").write_text(models_report.table(results))
            times = ", ".join(f"{s} {models_report.cell(r)}" for s, r in row["solvers"].items())
            print(f"{key} ({time.perf_counter() - start:.0f} s): {times} (ms)", flush=True)


if __name__ == "__main__":
    main()
