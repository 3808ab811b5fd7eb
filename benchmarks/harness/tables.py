"""Results as Markdown."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from statistics import geometric_mean
from typing import Any, NamedTuple

from benchmarks.solvers.variants import SOLVERS

Row = dict[str, Any]  # what a case measured
Rows = Mapping[str, Row]  # by the name of the case

OPTIMUM_GAP = 1e-8  # of a reference optimum; an error below it is shown as 0
MARKS = """\
| mark | meaning |
|---|---|
| ratio | the fastest peer's time over farsa's; with `>`, a lower bound |
| `>t` | stopped after t, behind another peer or far behind farsa; it counts as t |
| inaccurate | short of the optimum at every tolerance, or left the path early; it does not count |
| failed | raised an error; it does not count |
| `-` | lacks the model, or was not run |
| † | a duality gap does not confirm the optimum |
"""


class Figure(NamedTuple):
    value: float
    is_bound: bool = False  # whether the true value is greater

    def __str__(self) -> str:
        return ">" * self.is_bound + number(self.value)


def number(value: float) -> str:
    if not math.isfinite(value):
        return "-"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def markdown(header: Sequence[str], lines: Iterable[Sequence[object]]) -> str:
    rule = ["---"] + ["--:"] * (len(header) - 1)
    return "".join(f"| {' | '.join(map(str, cells))} |\n" for cells in [header, rule, *lines])


def listing(*header: str) -> Callable[[Rows], str]:
    """The table for cases that each make their own "lines"."""
    return lambda rows: markdown(header, [line for row in rows.values() for line in row["lines"]])


def summary(ratios: Mapping[str, Sequence[Figure]]) -> str:
    lines = []
    for title, figures in ratios.items():
        if known := [figure for figure in figures if not math.isnan(figure.value)]:
            values, bounds = zip(*known, strict=True)
            mean = Figure(0.0 if 0 in values else geometric_mean(values), any(bounds))
            lines.append([title, len(known), mean, min(known), max(known)])
    return markdown(["ratio of times", "cases", "geometric mean", "least", "greatest"], lines)


def fastest_peer(row: Row) -> str | None:
    """One that was cut off counts at its cut-off."""
    timed = [s for s, result in row["solvers"].items() if SOLVERS[s].is_peer and result["seconds"]]
    return min(timed, key=lambda peer: row["solvers"][peer]["seconds"], default=None)


def seconds(row: Row, solver: str | None) -> float:
    return row["solvers"].get(solver, {}).get("seconds") or math.nan


def ratio(row: Row, ours: str = "farsa", theirs: str | None = None) -> Figure:
    """0 where farsa did not arrive, so that a summary cannot hide it."""
    results, theirs = row["solvers"], theirs or fastest_peer(row)
    if theirs not in results or ours not in results:
        return Figure(math.nan)
    if results[ours]["status"] != "arrived":
        return Figure(0.0)
    return Figure(seconds(row, theirs) / seconds(row, ours), results[theirs]["status"] == "cut off")


def cell(row: Row, solver: str) -> str:
    result = row["solvers"].get(solver, {"status": "-", "seconds": None})
    if result["seconds"] is None:
        return result["status"]
    text = str(Figure(1000 * result["seconds"], result["status"] == "cut off"))
    if row["at_defaults"] and (error := result["error"]) is not None:
        text += f" ({error:.0e})" if error > OPTIMUM_GAP else " (0)"
    return f"**{text}**" if solver == fastest_peer(row) else text


def contests(rows: Rows, **columns: Callable[[Row], str]) -> str:
    """A line for each case, with each solver's time, the ratio and any further columns."""
    solvers = [name for name in SOLVERS if any(name in row["solvers"] for row in rows.values())]
    lines = [
        [
            name + " †" * (not row["confirmed"]),
            "{:,} x {:,}".format(*row["shape"]) + " sparse" * row["is_sparse"],
            *(cell(row, solver) for solver in solvers),
            ratio(row),
            *(column(row) for column in columns.values()),
        ]
        for name, row in rows.items()
    ]
    return markdown(["case", "shape", *solvers, "ratio", *columns], lines)
