"""Time farsa against other l1 solvers, and write the table and the plot.

    python benchmarks/speed.py --data FOLDER

FOLDER holds LIBSVM files, plain or compressed; problems.py lists their names. Needs Linux.
"""

import argparse
import json
import math
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import environments
import machine
import numpy as np
import problems
import report
import scipy.sparse as sp
from options import common_parser
from problems import ACCURACY, CASES, FILES, LARGE, Case
from race import Race, Worker, best
from report import Row
from variants import ESTIMATOR, OURS, PEERS, suitable

import farsa

SOLVERS = (*OURS, *PEERS, ESTIMATOR)


def parse_arguments() -> argparse.Namespace:
    parser = common_parser(__doc__, "speed.json, speed-table.md and speed.png")
    add = parser.add_argument
    add("--only", nargs="+", default=FILES + LARGE, metavar="NAME", help="matrices to run")
    add("--cases", nargs="+", default=CASES, choices=CASES)
    add("--solvers", nargs="+", default=SOLVERS, choices=SOLVERS)
    add("--limit", type=float, default=12.0, help="seconds allowed for one solve (default 12)")
    add("--update", action="store_true", help="keep what speed.json has and this run leaves out")
    return parser.parse_args()


def describe(case: Case) -> Row:
    """A case's row before any timing: its size, and its optimum with a bound to check it by."""
    loss = farsa.Logistic if case.loss == "logistic" else farsa.LeastSquares
    x = farsa.solve(loss(case.X, case.y), case.lam, gap_tol=1e-9).x
    return {
        "loss": case.loss,
        "lam": case.lam,
        "shape": case.X.shape,
        "sparse": sp.issparse(case.X),
        "bytes": problems.size_in_bytes(case.X),
        "optimum": case.objective(x),
        "lower_bound": case.lower_bound(x),
        "nonzeros": int(np.count_nonzero(x)),
        "solvers": {},
    }


def likely_winner(row: Row, earlier: list[Row]) -> str | None:
    """The variant that won the earlier case most like this one."""

    def distance(other: Row) -> tuple[bool, float]:
        shapes = np.log(row["shape"]), np.log(other["shape"])
        return other["loss"] != row["loss"], math.dist(*shapes)

    for other in sorted(earlier, key=distance):
        if peer := report.fastest_peer(other):
            return other["solvers"][peer]["variant"]
    return None


def measure(race: Race, row: Row, favourite: str | None) -> None:
    """Put each worker's time into the row."""
    variants = [variant for solver in race.workers for variant in suitable(solver, race.case)]
    variants.sort(key=lambda variant: variant.name != favourite)
    while True:
        race.optimum = row["optimum"]
        entrants = race.run([variant for variant in variants if variant.solver in PEERS])
        entrants += [race.alone(variant) for variant in variants if variant.solver not in PEERS]
        row["optimum"] = min([row["optimum"], *(entrant.objective for entrant in entrants)])
        # If a solver lowered the optimum noticeably, the others were held to too easy a target.
        if race.optimum <= row["optimum"] * (1 + ACCURACY / 10):
            break
    for solver in race.workers:
        if own := [entrant for entrant in entrants if entrant.variant.solver == solver]:
            row["solvers"][solver] = best(own).record() | {"tried": [e.record() for e in own]}


def run(arguments: argparse.Namespace, workers: dict[str, Worker], results: dict[str, Any]) -> None:
    rows = results["cases"]
    with tempfile.TemporaryDirectory() as scratch:
        for name, X, y in problems.matrices(arguments.data, arguments.only):
            path = Path(scratch, f"{name}.npz")
            problems.save(path, X, y)
            for case_name in arguments.cases:
                start, key = time.perf_counter(), f"{name}/{case_name}"
                case = problems.make_case(X, y, case_name)
                row = describe(case)
                if key in rows:
                    row["solvers"] = rows[key]["solvers"]
                    row["optimum"] = min(row["optimum"], rows[key]["optimum"])
                race = Race(workers, path, case, row["optimum"], arguments.limit)
                measure(race, row, likely_winner(row, list(rows.values())))
                rows[key] = row
                (arguments.output / "speed.json").write_text(json.dumps(results, indent=1))
                spent = time.perf_counter() - start
                print(f"{key} ({spent:.0f} s): {report.one_line(row)}", flush=True)
            path.unlink()


def main() -> None:
    arguments = parse_arguments()
    arguments.output.mkdir(parents=True, exist_ok=True)
    saved = arguments.output / "speed.json"
    results = {"versions": {}, "cases": {}}
    if arguments.update and saved.exists():
        results = json.loads(saved.read_text())
    results |= {"machine": machine.describe(), "limit": arguments.limit}

    with ExitStack() as stack:
        workers = {}
        for solver in arguments.solvers:
            python = environments.python_for(solver, arguments.environments)
            results["versions"][solver] = environments.version(solver, python)
            workers[solver] = stack.enter_context(closing(Worker(python, solver)))
        for worker in workers.values():
            list(worker.answers())  # nothing is timed while a worker is still compiling
        run(arguments, workers, results)

    (arguments.output / "speed-table.md").write_text(report.table(results))
    report.plot(results, arguments.output / "speed.png")


if __name__ == "__main__":
    main()
