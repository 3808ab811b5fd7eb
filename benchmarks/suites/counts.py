"""Products and iterations, for the tables of docs/measurements/method-counts.md."""

import json
import warnings
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import farsa
from benchmarks.harness.contest import Problem
from benchmarks.harness.suite import Bench, Section, Suite
from benchmarks.harness.tables import Row, listing
from benchmarks.problems import boxes
from benchmarks.problems.printed import SPECTRA, THESIS
from benchmarks.problems.tasks import ACCURACY
from benchmarks.solvers import ours

MOST_PRODUCTS = 10_000
ON_SPECTRA = {
    "`iicg`, Algorithm 2": ("iicg", {"algorithm": 2}),
    "`iicg`, Algorithm 3": ("iicg", {"algorithm": 3}),
    "`fista`": ("fista", {}),
    "`sparsa`": ("sparsa", {}),
}
FOR_EVERY_METHOD = {
    "heart_scale": Problem("heart_scale", "logistic", "1/N", intercept=False),
    "sonar_scale": Problem("sonar_scale", "logistic", "1/N", intercept=False),
    "german.numer": Problem("german.numer", "logistic", "1/N", intercept=False),
    "splice_scale, lasso": Problem("splice_scale", "lasso", "max/100", intercept=False),
    "sonar_scale, lasso": Problem("sonar_scale", "lasso", "max/100", intercept=False),
}
BOXES, BOXES_FOR_BASELINE = 50, 10


def _until(target: float, loss: Any, lam: Any, **settings: Any) -> tuple[int, int] | None:
    """The products and iterations until the objective meets the target, if within the limit."""
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore", farsa.ConvergenceWarning)
        settings |= {"tol": 0, "max_iter": MOST_PRODUCTS, "threads": 1}
        result = farsa.solve(loss, lam, callback=lambda now: now.objective <= target, **settings)
    products = result.counts["values"] - 1 + result.counts["hessian_products"]  # A 0 is no product
    reached = result.objective <= target and products <= MOST_PRODUCTS
    return (products, result.iterations) if reached else None


def _every_method(method: str, bench: Bench) -> Row:
    line = [f"`{method}`"]
    for problem in FOR_EVERY_METHOD.values():
        task = problem.task(bench)
        loss, lam = ours.loss_of(task), ours.lams_of(task)[0]
        target = problem.reference(bench, task)["optima"][0] * lam / task.lams[0] * (1 + ACCURACY)
        if method == "iicg" and problem.model != "lasso":
            line.append("refuses")
        else:
            found = _until(target, loss, lam, method=method)
            line.append("{} ({})".format(*found) if found else "-")
    return {"lines": [line]}


def _spectra(name: str, accuracy: float, columns: slice, bench: Bench) -> Row:
    """As in the paper, each method is given the largest eigenvalue of A, and starts at 0."""
    optima = bench.options.data.resolve().parent / "reference" / "optima.json"
    known, (X, y) = json.loads(optima.read_text())["spectra"][name], bench.cache.load("gasoline")
    with threadpool_limits(1):  # the counts depend on rounding
        B = np.column_stack([X, np.ones(len(y))])
        A = B.T @ B + known["gamma"] * np.eye(B.shape[1])
        # A little above the eigenvalue, so that rounding never forces a backtrack.
        given = {"lipschitz": np.linalg.eigvalsh(A)[-1] * (1 + 1e-9)}
    loss, lam = farsa.Quadratic(A, B.T @ y), np.append(np.full(len(A) - 1, known["tau"]), 0)
    line, optimum, printed = [name], known["optimum"], SPECTRA[name].split()[columns]
    for (method, options), theirs in zip(ON_SPECTRA.values(), printed, strict=True):
        target = optimum + accuracy * abs(optimum)
        found = _until(target, loss, lam, method=method, options=options | given)
        line.append(f"{found[0] if found else '-'} ({theirs})")
    default = farsa.solve(loss, lam, tol=accuracy)
    return {"lines": [[*line, f"{default.iterations}, {abs(default.objective / optimum - 1):.0e}"]]}


def _boxes(convex: bool, n: int, digits: int, bench: Bench) -> Row:
    def cells(counts: list[int | None]) -> list[str]:
        solved = [count for count in counts if count is not None]
        spread = f"{np.mean(solved):.0f} ± {np.std(solved):.0f}" if solved else "-"
        return [f"{len(solved)}/{len(counts)}", spread]

    drawn = [boxes.problem(convex, n, digits, seed) for seed in range(BOXES)]
    own = cells([boxes.subspace_method(box) for box in drawn])
    plain = cells([boxes.projected_gradient(box) for box in drawn[:BOXES_FOR_BASELINE]])
    mean, percent, their_mean = boxes.PRINTED[convex, n, digits]
    shape = "convex" if convex else "nonconvex", n, f"1e{digits}"
    return {"lines": [[*shape, *own, mean, *plain, f"{their_mean} ({percent}%)"]]}


def _thesis(name: str, bench: Bench) -> Row:
    (X, y), pairs = bench.cache.load(name), [THESIS[name][:2], THESIS[name][2:]]
    for method in ("farsa-reference", "farsa"):
        result = farsa.solve(farsa.Logistic(X, y), 1 / len(y), method=method)
        pairs.append((result.objective, result.iterations))
    return {"lines": [[name, *("{:.5f} ({})".format(*pair) for pair in pairs)]]}


SECTIONS = [
    Section(
        "Every method",
        {f"methods {method}": partial(_every_method, method) for method in farsa.METHODS},
        listing("`method`", *FOR_EVERY_METHOD),
    ),
    *(
        Section(
            f"Products on the gasoline spectra, to {tol:.0e}",
            {
                f"spectra {name} {tol:.0e}": partial(_spectra, name, tol, columns)
                for name in SPECTRA
            },
            listing(f"to {tol:.0e}", *ON_SPECTRA, "`farsa`: iterations, error"),
        )
        for tol, columns in ((1e-4, slice(4)), (1e-10, slice(4, 8)))
    ),
    Section(
        "Quadratics between bounds",
        {"boxes {} {} {}".format(*row): partial(_boxes, *row) for row in boxes.PRINTED},
        listing(
            *("H", "n", "condition", "solved", "products", "slides"),
            *("PG solved", "PG products", "slides' PG"),
        ),
    ),
    Section(
        "The thesis's Table 5.3",
        {f"thesis {name}": partial(_thesis, name) for name in THESIS},
        listing("data", "printed, C", "printed, MATLAB", "`farsa-reference`", "`farsa`"),
    ),
]
SUITE = Suite("Counts beside the papers'", "", SECTIONS, is_published=False)
