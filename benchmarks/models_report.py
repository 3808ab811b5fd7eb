"""The results of models.py as a Markdown page."""

import math
from statistics import geometric_mean
from typing import Any

from models_tasks import GROUP_SIZE, PATH_LENGTH
from models_variants import PEERS
from report import Row, markdown, number
from variants import OURS

SECTIONS = {
    "Paths": ("logistic", "lasso"),
    "Group lasso paths": ("group",),
    "Multinomial": ("multinomial",),
}

LEGEND = f"""\
Milliseconds until the objective at every lambda, recomputed outside the solver, is within 1e-6,
relatively, of the optimum, which a duality gap confirms. Each solver has a process of its own,
is warmed up, and runs with its best method and layout at the loosest power of ten as tolerance
that gets there; a run under a second is the best of several. A peer's change of layout and
centring are not timed; farsa's are, and so is building the loss.

A path has an intercept and {PATH_LENGTH} lambdas, the same for all, from the smallest that zeroes
every coefficient down to `lambda` in the table. Columns are not standardised. Groups are runs of
{GROUP_SIZE} columns, under least squares.
The multinomial fits have an intercept, and scikit-learn's solver for them is saga.

| mark | meaning |
|---|---|
| lambda | the last of the path, for a mean loss |
| farsa-default | farsa at its default tolerance |
| ratio | the fastest peer's time over farsa's; with `>`, a lower bound |
| `>t` | still short of the optimum after t, and behind farsa or another peer |
| inaccurate, failed | short of the optimum at every tolerance; raised an error |
| `-` | not run: celer's logistic loss has no intercept; glum allocates the whole Hessian |
| † | farsa's duality gap does not confirm every optimum to 1e-8 |
"""


def ratio(row: Row) -> tuple[float, bool]:
    """The fastest peer's time over farsa's (0 if farsa fell short), and whether it is a bound."""
    ours = row["solvers"]["farsa"]
    if ours["status"] != "arrived":
        return 0.0, False
    peers = [row["solvers"][peer] for peer in PEERS if peer in row["solvers"]]
    timed = [(p["seconds"], p["status"] == "cut off") for p in peers if p["seconds"] is not None]
    seconds, is_bound = min(timed, default=(math.nan, False))
    return seconds / ours["seconds"], is_bound


def cell(result: dict[str, Any] | None) -> str:
    if result is None or result["seconds"] is None:
        return result["status"] if result else "-"
    return bounded(1000 * result["seconds"], result["status"] == "cut off")


def bounded(value: float, is_bound: bool) -> str:
    return ">" * is_bound + number(value)


def _summary(title: str, rows: dict[str, Row]) -> list[str]:
    ratios = [ratio(row) for row in rows.values()]
    values, bounds = zip(*ratios, strict=True)
    mean = 0.0 if 0 in values else geometric_mean(values)
    return [title, str(len(rows)), bounded(*min(ratios)), bounded(mean, any(bounds))]


def _times(rows: dict[str, Row]) -> str:
    solvers = [s for s in (*PEERS, *OURS) if any(s in row["solvers"] for row in rows.values())]
    lines = [
        [
            key.replace("/", " ") + ("" if row["confirmed"] else " †"),
            "{:,} x {:,}".format(*row["shape"]),
            f"{row['lams'][-1]:.3g}",
            *(cell(row["solvers"].get(solver)) for solver in solvers),
            bounded(*ratio(row)),
        ]
        for key, row in rows.items()
    ]
    return markdown(["case", "shape", "lambda", *solvers, "ratio"], lines)


def table(results: dict[str, Any]) -> str:
    machine, sections = results["machine"], {}
    for title, models in SECTIONS.items():
        if rows := {key: row for key, row in results["cases"].items() if row["model"] in models}:
            sections[title] = rows
    summary = [_summary(title, rows) for title, rows in sections.items()]
    parts = [
        "# Paths and other models against other solvers\n",
        f"Written by `python benchmarks/models.py --data FOLDER` on {machine['cores']} cores of "
        f"{machine['cpu']}, with Python {machine['python']}.\n",
        LEGEND,
        "## Summary\n",
        markdown(["", "cases", "minimum ratio", "geometric mean"], summary),
        *(f"## {title}\n\n{_times(rows)}" for title, rows in sections.items()),
        "## Versions\n",
        markdown(["solver", "version"], results["versions"].items()),
    ]
    return "\n".join(parts)
