"""The results of graphs.py as a Markdown page."""

from statistics import geometric_mean
from typing import Any

from graphs_adapters import PEERS
from models_report import bounded, cell
from report import Row, markdown

LEGEND = """\
Milliseconds until the objective, recomputed outside the solver, is within 1e-6, relatively, of the
optimum, which a duality gap confirms to 1e-8. Each solver has a process of its own and is warmed
up; a short run is the best of several. farsa runs at its default tolerance, and building
the loss is timed. glasso runs at the loosest power of ten that gets there, and huge at the only
tolerance it has. scikit-learn gets about the fewest sweeps that suffice, at its default inner
tolerance or, if that fails or stays short, at 1e-6. The R packages are called by their public
functions, `glasso` and `huge.glasso`: beside the solve, the first multiplies S by X, and the second
collects garbage twice.

S holds the correlations of a data set's first columns that vary, and every entry of X is penalised.
ER_692 is a matrix as published. `unscaled` is the covariance of 31 normal rows whose columns are
scaled by 1 to 10, with a free diagonal. A solver with the other convention gets S plus or minus
lambda on its diagonal, which is the same problem.

| mark | meaning |
|---|---|
| nonzeros | in a row of X, on average |
| ratio | the fastest peer's time over farsa's; with `>`, a lower bound |
| `>t` | still short of the optimum after t |
| failed | raised an error |
"""


def ratio(row: Row) -> tuple[float, bool]:
    """The fastest peer's time over farsa's (0 if farsa fell short), and whether it is a bound."""
    results = dict(row["solvers"])
    if (ours := results.pop("farsa"))["status"] != "arrived":
        return 0.0, False
    timed = [result for result in results.values() if result["seconds"]]
    if not timed:
        return float("nan"), False
    leader = min(timed, key=lambda result: result["seconds"])
    return leader["seconds"] / ours["seconds"], leader["status"] == "cut off"


def table(machine: dict[str, Any], rows: list[Row], versions: dict[str, str]) -> str:
    solvers = [solver for solver in (*PEERS, "farsa") if solver in versions]
    lines = [
        [
            row["name"], f"{row['size']:,}", f"{row['lam']:g}", f"{row['nonzeros']:.0f}",
            *(cell(row["solvers"][solver]) for solver in solvers), bounded(*ratio(row)),
        ]
        for row in rows
    ]  # fmt: skip
    ratios = [ratio(row) for row in rows]
    mean = geometric_mean(r for r, _ in ratios) if all(r > 0 for r, _ in ratios) else float("nan")
    summary = [str(len(rows)), bounded(*min(ratios)), bounded(mean, any(b for _, b in ratios))]
    parts = [
        "# The graphical lasso against other solvers\n",
        f"Written by `python benchmarks/graphs.py --data FOLDER` on {machine['cores']} cores of "
        f"{machine['cpu']}, with Python {machine['python']}.\n",
        LEGEND,
        "## Summary\n",
        markdown(["cases", "minimum ratio", "geometric mean"], [summary]),
        "## Times\n",
        markdown(["data", "variables", "lambda", "nonzeros", *solvers, "ratio"], lines),
        "## Versions\n",
        markdown(["solver", "version"], versions.items()),
    ]
    return "\n".join(parts)
