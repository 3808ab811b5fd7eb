"""Search random problems for false convergence, false gaps, exceptions and slow solves.

    python tests/fault_search.py --count 20000

Objectives are recomputed in NumPy. A far tighter solve gives an upper bound on the optimum, which
shows up faults, and NumPy's dual value at that point a lower one, which certifies the rest.
"""

import argparse
import multiprocessing
import sys
import time
import traceback
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field

import numpy as np
from fault_problems import FIRST_WIDE_SEED, generate
from threadpoolctl import threadpool_limits

import farsa

TOL = 1e-6  # the default
MOST_ITERATIONS = 50
GAP_LAG = 100  # times tol: the largest gap that `converged` may come with
LEAST_OBJECTIVE = 1e-30  # an exact fit leaves squares of rounding errors, which may all be 0 here
JUDGED_ON_A_PATH = 3  # of its lambdas; all must converge in time
FAULTS = ("false converged", "false gap", "wrong objective", "not converged", "slow", "exception")


@dataclass
class Findings:
    seed: int
    name: str = ""
    iterations: int = 0  # the most in a solve
    faults: list[tuple[str, str]] = field(default_factory=list)
    counts: Counter = field(default_factory=Counter)


def examine(seed):
    found = Findings(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", farsa.ConvergenceWarning)
        try:
            case = generate(seed)
            found.name = case.name
            found.counts.update({"problems": 1, "with over 2,000 rows": int(case.rows > 2000)})
            judge_all(case, found)
        except Exception:
            found.faults.append(("exception", traceback.format_exc(limit=-2)))
    return found


def solve_all(case):
    """The lambdas, and their results at default settings."""
    settings = {"threads": 1, "max_iter": 4 * MOST_ITERATIONS if case.is_default else 20}
    if case.n_lams > 1:
        grid = {"n_lams": case.n_lams, "lam_ratio": case.lam_ratio}
        path = farsa.path(case.loss, case.norms.times(1.0), progress=False, **grid, **settings)
        return path.lams, path.results
    lam = case.lam_ratio * (case.oracle.largest_lam(case.norms) if case.oracle else 1.0)
    return [lam], [farsa.solve(case.loss, case.norms.times(lam), **settings)]


def judge_all(case, found):
    lams, results = solve_all(case)
    found.counts["solves"] += len(results)
    if not (case.oracle and case.oracle.has_minimum(case.norms)):
        found.counts["without a minimum"] += 1
        if any(result.converged for result in results):
            found.faults.append(("false converged", "there is no minimum"))
        return
    if case.is_default:
        found.iterations = max(result.iterations for result in results)
        if failures := [result for result in results if not result.converged]:
            found.faults.append(("not converged", failures[0].message))
        elif found.iterations > MOST_ITERATIONS:
            found.faults.append(("slow", f"{found.iterations} iterations"))
    for index in np.random.default_rng(found.seed).permutation(len(lams))[:JUDGED_ON_A_PATH]:
        judge(case, lams[index], results[index], found)


def judge(case, lam, result, found):
    oracle, norms = case.oracle, case.norms
    value, rounding = oracle.objective(result, norms, lam)
    size = abs(value) if oracle.floor is None else min(abs(value), value - oracle.floor)
    allowed = TOL * size + 4 * rounding + LEAST_OBJECTIVE
    if not abs(result.objective - value) <= allowed / 100 + 4 * rounding:
        found.faults.append(("wrong objective", f"{result.objective!r} for {value!r}"))
    # A user's terms may cancel inside, so their gap allows for rounding even at an optimum of 0.
    inside = 1e-14 * case.loss.term_size if isinstance(case.loss, farsa.Rowwise) else 0.0
    if result.converged and not (result.gap or 0) <= GAP_LAG * allowed + inside:
        found.faults.append(("false converged", f"the gap is {result.gap / allowed:.3g} tol"))

    tight = {"tol": 1e-12, "max_iter": 30, "threads": 1}
    options = None if case.is_default else {"subproblem": "cholesky"}
    best = farsa.solve(case.loss, norms.times(lam), x0=result, options=options, **tight)
    upper, doubt = oracle.objective(best, norms, lam)
    error = value - upper - doubt
    if result.converged and error > allowed:
        found.faults.append(("false converged", f"the error is {error / allowed:.3g} tol"))
    if result.gap is not None and error > result.gap + rounding:
        found.faults.append(("false gap", f"{result.gap:.3g} for an error of {error:.3g}"))
    is_certified = value - oracle.lower_bound(best, norms, lam) <= allowed
    found.counts.update({"judged": 1, "certified": int(is_certified)})


def timed(seed):
    started = time.process_time()
    found = examine(seed)
    found.counts["CPU seconds"] = time.process_time() - started
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=20_000, help="problems (default 20000)")
    parser.add_argument(
        "--first", type=int, default=FIRST_WIDE_SEED, help="the first seed (default %(default)s)"
    )
    parser.add_argument("--processes", type=int, default=None, help="default: one for each core")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.count)
    counts, faults, slowest = Counter(), Counter(), Findings(arguments.first)
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(arguments.processes, spawn, threadpool_limits, (1,)) as pool:
        for found in pool.map(timed, seeds, chunksize=10):
            counts.update(found.counts)
            faults.update({kind for kind, _ in found.faults})
            slowest = max(slowest, found, key=lambda each: each.iterations)
            for kind, detail in found.faults:
                print(f"seed {found.seed}, {kind}: {detail} [{found.name}]", flush=True)
    print(", ".join(f"{count:.0f} {what}" for what, count in counts.items()))
    print(", ".join(f"{kind}: {faults[kind]}" for kind in FAULTS))
    print(f"most iterations: {slowest.iterations}, for seed {slowest.seed}")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
