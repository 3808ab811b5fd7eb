"""The results of jobs.py as a Markdown page."""

import math
from collections.abc import Iterable
from statistics import geometric_mean
from typing import Any

from jobs_scaling import FEW_FOLDS, GROWTH
from jobs_tasks import FOLDS, TALL_RATIO, WIDE_RATIO
from jobs_variants import BEHIND_ON_PATH, LONG_JOB, PEERS
from models import OPTIMUM_GAP
from models_report import bounded
from models_tasks import PATH_LENGTH
from report import Row, markdown, number

Result = dict[str, Any]  # of one variant
Ratio = tuple[float, bool]  # and whether it is only a lower bound

LONG_ENOUGH = 0.05  # seconds on one thread, below which a second has too little to share

LEGEND = f"""\
Milliseconds for a whole job on real data, every solver at its own default tolerance. In brackets is
the error that it leaves: the objective's relative excess over the optimum, at the worst lambda of
the path on all rows. Objectives are recomputed outside the solver, Poisson's as half the deviance,
and a duality gap confirms the optima to {OPTIMUM_GAP:g}; an error below that is shown as 0.

- **The problem** is the same for all. Columns are scaled to variance 1 beforehand, and dense ones
  centred, so no solver standardises. There is an intercept, and {PATH_LENGTH} lambdas run from the
  smallest that zeroes every coefficient down to {TALL_RATIO:g} of it, or {WIDE_RATIO:g} where
  columns outnumber rows. The {FOLDS} folds are the same too, except that skglm draws its own.
- **Whole paths.** The rules by which glmnet and adelie leave a path early are off, and their caps
  on sweeps are lifted. A solver that still gives up is marked, and does not count as the fastest.
- **Cores.** `cv.glmnet` (through doMC), adelie and scikit-learn's `LassoCV` are tried on one core
  and on all, and the better time is shown. Beyond {LONG_JOB:g} s, adelie runs as for its faster
  path, and the others on all. skglm has one core, as further processes would each compile it anew.
- **Timing.** Each solver has a process of its own and is warmed up; a run under a second is the
  best of several. A peer's change of layout is not timed; farsa's is, and so is building the loss.
- **The final fit.** Cross-validation in farsa and glmnet includes the whole path on all rows. The
  others fit them only at, or down to, the chosen lambda, so their error is that of their single
  path, if it finished. celer's CV class has a looser default than its path.

| mark | meaning |
|---|---|
| ratio | the fastest peer's time over farsa's; with `>`, a lower bound |
| `>t` | stopped after t, behind another peer or far behind farsa |
| skipped | a job of over {LONG_JOB:g} s, after a path {BEHIND_ON_PATH:g} times the fastest |
| ended early, failed | returned fewer lambdas; raised an error |
| `-` | lacks the model: adelie's multinomial is a group lasso, celer's logistic has no intercept |
| † | farsa's duality gap does not confirm every optimum |
"""


def _best(results: Iterable[Result]) -> Result | None:
    """The quickest that arrived, or else the weakest lower bound."""
    return min(
        results, key=lambda r: (r["status"] != "arrived", r.get("seconds", math.inf)), default=None
    )


def _of(row: Row, section: str, *solvers: str) -> Result | None:
    return _best(r for r in row.get(section, {}).values() if r["solver"] in solvers)


def ratio(row: Row, section: str) -> Ratio | None:
    """0 if farsa fell short, so that a summary cannot hide it."""
    ours, theirs = _of(row, section, "farsa"), _of(row, section, *PEERS)
    if ours is None or theirs is None or "seconds" not in theirs:
        return None
    if ours["status"] != "arrived":
        return 0.0, False
    return theirs["seconds"] / ours["seconds"], theirs["status"] == "cut off"


def cell(row: Row, section: str, solver: str) -> str:
    result = _of(row, section, solver)
    if result is None or "seconds" not in result:
        return result["status"] if result else "-"
    time = bounded(1000 * result["seconds"], result["status"] == "cut off")
    if section == "cv" and result["status"] == "arrived" and "error" not in result:
        result = _of(row, "path", solver) or result
    if "error" not in result:
        return time
    return f"{time} ({result['error']:.0e})" if result["error"] > OPTIMUM_GAP else f"{time} (0)"


def one_line(row: Row, section: str) -> str:
    if section in ("threads", "growth"):
        return str(row[section])
    solvers = dict.fromkeys(result["solver"] for result in row[section].values())
    return ", ".join(f"{solver} {cell(row, section, solver)}" for solver in solvers)


def _label(name: str, row: Row) -> list[str]:
    shape = "{:,} x {:,}".format(*row["shape"]) + " sparse" * row["is_sparse"]
    return [name + " †" * (not row["confirmed"]), row["model"], shape]


def _contest(rows: dict[str, Row], section: str) -> str:
    solvers = [s for s in (*PEERS, "farsa") if any(_of(row, section, s) for row in rows.values())]
    lines = [
        [
            *_label(name, row),
            *(cell(row, section, solver) for solver in solvers),
            bounded(*ratio(row, section) or (math.nan, False)),
        ]
        for name, row in rows.items()
    ]
    return markdown(["set", "loss", "shape", *solvers, "ratio"], lines)


def _threads(rows: dict[str, Row], section: str) -> str:
    lines = []
    for name, row in rows.items():
        one, two = row[section]["seconds"]
        times = number(1000 * one), number(1000 * two), number(one / two)
        lines.append([name, *times, "yes" if row[section]["identical"] else "NO"])
    return markdown(["set", "one thread", "two", "ratio", "identical path"], lines)


def _growth(rows: dict[str, Row], section: str) -> str:
    def pair(figures: list[float], unit: float) -> list[str]:
        before, after = figures
        return [f"{number(before / unit)} to {number(after / unit)}", number(after / before)]

    lines = [
        [name, what, *pair(f["seconds"], 1e-3), *pair(f["peak"], 1e6), number(f["bytes"][1] / 1e6)]
        for what in ("rows", "folds")
        for name, row in rows.items()
        if (f := row[section].get(what))
    ]
    return markdown(["set", "more", "ms", "ratio", "peak MB", "ratio", "MB of X"], lines)


SECTIONS = {
    "cv": ("Cross-validation", "", _contest),
    "path": ("A single path", "", _contest),
    "estimators": (
        "Estimators at their defaults",
        "`LassoCV()`, and for classes `LogisticRegressionCV()`, which is a ridge.\n\n",
        _contest,
    ),
    "threads": ("Cross-validation on one thread and on two", "", _threads),
    "growth": (
        "Ten times the rows or the folds",
        f"Cross-validation on a random tenth of the rows and on all, or with {FEW_FOLDS} folds and "
        f"with {GROWTH * FEW_FOLDS}.\nThe peak is what `tracemalloc` sees beyond the input.\n\n",
        _growth,
    ),
}


def _summary(rows: list[Row]) -> str:
    def against_peers(section: str, some: Iterable[Row]) -> list[Ratio]:
        return [found for row in some if (found := ratio(row, section))]

    def grown(what: str) -> list[Ratio]:
        pairs = [row["growth"][what]["seconds"] for row in rows if what in row.get("growth", ())]
        return [(after / before, False) for before, after in pairs]

    threaded = [row["threads"]["seconds"] for row in rows if "threads" in row]
    ratios = {
        "Cross-validation: the fastest peer over farsa": against_peers("cv", rows),
        "A single path: the fastest peer over farsa": against_peers("path", rows),
        "`LassoCV()`: scikit-learn over farsa": against_peers(
            "estimators", (row for row in rows if row["model"] == "lasso")
        ),
        "`LogisticRegressionCV()`: scikit-learn over farsa": against_peers(
            "estimators", (row for row in rows if row["model"] != "lasso")
        ),
        f"One thread over two, from {1000 * LONG_ENOUGH:g} ms": [
            (one / two, False) for one, two in threaded if one >= LONG_ENOUGH
        ],
        "Ten times the rows: after over before": grown("rows"),
        "Ten times the folds: after over before": grown("folds"),
    }
    lines = []
    for title, found in ratios.items():
        if found:
            values, bounds = zip(*found, strict=True)
            mean = (0.0 if 0 in values else geometric_mean(values)), any(bounds)
            figures = (bounded(*figure) for figure in (mean, min(found), max(found)))
            lines.append([title, str(len(found)), *figures])
    return markdown(["ratio of times", "sets", "geometric mean", "least", "greatest"], lines)


def table(results: dict[str, Any]) -> str:
    machine = results["machine"]
    parts = [
        "# Whole jobs against other solvers\n",
        f"Written by `python benchmarks/jobs.py --data FOLDER` on {machine['cores']} cores of "
        f"{machine['cpu']}, with Python {machine['python']}.\n",
        "## Summary\n",
        _summary(list(results["sets"].values())),
        "## Method\n",
        LEGEND,
    ]
    for section, (title, note, write) in SECTIONS.items():
        if rows := {name: row for name, row in results["sets"].items() if row.get(section)}:
            parts.append(f"## {title}\n\n{note}{write(rows, section)}")
    parts += ["## Versions\n", markdown(["solver", "version"], results["versions"].items())]
    return "\n".join(parts)
