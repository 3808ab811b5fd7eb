"""Time cross-validation and paths on real data against other solvers, all at their defaults.

    python benchmarks/jobs.py --data FOLDER

FOLDER holds the files that jobs_sets.py names. Needs Linux, and R with glmnet and doMC (Debian's
r-cran-glmnet and r-cran-domc).
"""

import argparse
import json
import math
import signal
import sys
import tempfile
import time
import warnings
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import environments
import jobs_adapters
import jobs_report
import jobs_scaling
import jobs_sets
import machine
import numpy as np
import problems
import scipy.sparse as sp
from jobs_tasks import Job, make_job
from jobs_variants import BEHIND_ON_PATH, LONG_JOB, PEERS, VARIANTS, Variant, can_win
from models import OPTIMUM_GAP, OUR_LIMIT
from options import common_parser
from race import SHORTEST_LIMIT, Worker
from report import Row

from farsa import ConvergenceWarning

SECTIONS = ("path", "cv", "estimators", "threads", "growth")  # in this order: see can_win
BEHIND_US = 15.0  # a peer is stopped at this multiple of farsa's time, or once behind another peer
CLOSE = 1.5  # within this multiple of the fastest peer's time, a run is worth more repeats


def parse_arguments() -> argparse.Namespace:
    parser = common_parser(__doc__, "jobs.json and jobs-table.md")
    add, sets = parser.add_argument, list(jobs_sets.SETS)
    add("--only", nargs="+", default=sets, choices=sets, help="sets to run")
    add("--sections", nargs="+", default=SECTIONS, choices=SECTIONS)
    add("--peers", nargs="*", default=PEERS, choices=PEERS)
    add("--limit", type=float, default=25.0, help="the most seconds for a peer's run (default 25)")
    add("--update", action="store_true",
        help="keep the sets, sections and peers of jobs.json that this run leaves out")  # fmt: skip
    add("--resume", action="store_true",
        help="as --update, but skip each section of a set that jobs.json has")  # fmt: skip
    return parser.parse_args()


def describe(job: Job, earlier: Row | None) -> Row:
    """A set's row before any timing, or the earlier one if that is for the same problem."""
    row = {"model": job.model, "shape": list(job.X.shape), "is_sparse": sp.issparse(job.X)}
    same = earlier and earlier | row == earlier and len(earlier["lams"]) == len(job.lams)
    if same and np.allclose(earlier["lams"], job.lams, rtol=1e-12, atol=0):
        return earlier
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        optima = job.objectives(jobs_adapters.farsa(job, gap_tol=OPTIMUM_GAP)(None)())
    confirmed = not any(warning.category is ConvergenceWarning for warning in caught)
    return row | {"lams": job.lams.tolist(), "optima": optima.tolist(), "confirmed": confirmed}


def contest(
    workers: dict[str, Worker], variants: list[Variant], path: Path, row: Row, limit: float
) -> dict[str, dict[str, Any]]:
    """Each variant's time, or a lower bound on it."""
    problem = {key: row[key] for key in ("model", "is_sparse", "lams", "optima")}
    results, leader = {}, math.inf
    for variant in variants:
        ours = variant.solver == "farsa"
        is_long = variant.section == "cv" and LONG_JOB < leader < math.inf
        if is_long and not can_win(variant, row.get("path", {})):
            results[variant.name] = {"solver": variant.solver, "status": "skipped"}
            continue
        behind = leader * (BEHIND_ON_PATH if variant.section == "path" else 1)
        allowed = OUR_LIMIT if ours else max(min(limit, behind), SHORTEST_LIMIT)
        *runs, end = workers[variant.solver].ask(
            variant=variant.name, path=str(path), limit=allowed, close=CLOSE * leader, **problem
        )
        if end["exit"] == -signal.SIGALRM:
            result = {"status": "cut off", "seconds": allowed}
        else:
            result = runs[0] if runs else {"status": "failed"}
        results[variant.name] = {"solver": variant.solver} | result
        if result["status"] == "arrived" and ours:
            limit = min(limit, BEHIND_US * result["seconds"])
        elif result["status"] == "arrived":
            leader = min(leader, result["seconds"])
    return results


def start_workers(
    arguments: argparse.Namespace, stack: ExitStack, versions: dict[str, str]
) -> dict[str, Worker]:
    workers = {}
    for solver in ("farsa", *arguments.peers):
        python = environments.python_for(solver, arguments.environments)
        workers[solver] = stack.enter_context(closing(Worker(python, solver, "jobs_worker.py")))
        versions[solver] = environments.version(solver, python)
    for worker in workers.values():
        list(worker.answers())  # nothing is timed while a worker is still starting
    return workers


def save(results: dict[str, Any], folder: Path) -> None:
    """By way of another file, so that an interruption loses nothing."""
    rows = results["sets"]
    results = results | {"sets": {name: rows[name] for name in jobs_sets.SETS if name in rows}}
    (unfinished := folder / "jobs.unfinished.json").write_text(json.dumps(results))
    unfinished.replace(folder / "jobs.json")
    (folder / "jobs-table.md").write_text(jobs_report.table(results))


def main() -> None:
    arguments = parse_arguments()
    arguments.output.mkdir(parents=True, exist_ok=True)
    saved, results = arguments.output / "jobs.json", {"versions": {}, "sets": {}}
    if (arguments.update or arguments.resume) and saved.exists():
        results = json.loads(saved.read_text())
    results["machine"], rows = machine.describe(), results["sets"]

    with ExitStack() as stack:
        workers = start_workers(arguments, stack, results["versions"])
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        for name in arguments.only:
            try:
                job = make_job(*jobs_sets.load(arguments.data, name))
            except FileNotFoundError as error:
                print(f"skipping {name}: {error}", file=sys.stderr)
                continue
            problems.save(path := scratch / f"{name}.npz", job.X, job.y)
            rows[name] = row = describe(job, rows.get(name))
            for section in SECTIONS:
                if section not in arguments.sections or (arguments.resume and section in row):
                    continue
                start = time.perf_counter()
                if section == "threads":
                    row[section] = jobs_scaling.threads(job)
                elif section == "growth":
                    row[section] = jobs_scaling.growth(job, name)
                else:
                    suited = (v for v in VARIANTS if v.section == section and job.model in v.models)
                    variants = [variant for variant in suited if variant.solver in workers]
                    kept = {
                        k: r for k, r in row.get(section, {}).items() if r["solver"] not in workers
                    }
                    row[section] = kept | contest(workers, variants, path, row, arguments.limit)
                save(results, arguments.output)
                seconds = time.perf_counter() - start
                line = jobs_report.one_line(row, section)
                print(f"{name} {section} ({seconds:.0f} s): {line}", flush=True)


if __name__ == "__main__":
    main()
