"""The benchmark's results as a Markdown page and a plot."""

import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from variants import ESTIMATOR, LOSSES, OURS, PEERS

Row = dict[str, Any]  # one case of speed.json

TINY = 0.01  # seconds: below this a time is mostly the overhead of a call
CONFIRMED = 1e-7  # the relative duality gap at which an optimum is trusted

LEGEND = """\
Milliseconds to come within 1e-6, relatively, of the optimum, each solver with its best method and
layout at the loosest tolerance that gets there, best of several runs. A peer's change of layout
is not timed; farsa's is, and so is building the loss.

| mark | meaning |
|---|---|
| `1/N`, `max/20` | lambda; `max` is the smallest at which zero is optimal |
| farsa-default | farsa at its default tolerance |
| ratio | the fastest peer's time over farsa's; if none arrives, the {limit:g} s limit counts |
| reads | farsa's time in streaming reads of X at the measured bandwidth |
| `>t` | stopped after t, short of the optimum |
| inaccurate, failed | short of the optimum at every tolerance; raised an error |
| `-` | not run |
| † | the dual bound does not confirm the optimum to 1e-7 |
"""


def fastest_peer(row: Row) -> str | None:
    arrived = [peer for peer in PEERS if math.isfinite(_seconds(row, peer))]
    return min(arrived, key=lambda peer: _seconds(row, peer), default=None)


def one_line(row: Row) -> str:
    return ", ".join(f"{solver} {_cell(row, solver)}" for solver in row["solvers"]) + " (ms)"


def _seconds(row: Row, solver: str) -> float:
    result = row["solvers"].get(solver)
    return result["seconds"] if result and result["status"] == "arrived" else math.inf


def _to_beat(row: Row, limit: float) -> float:
    """The fastest peer's time; NaN, which fails every comparison, if no peer was run."""
    times = [min(_seconds(row, peer), limit) for peer in PEERS if peer in row["solvers"]]
    return min(times, default=math.nan)


def _ratio(row: Row, solver: str, limit: float) -> float:
    """0 where farsa did not arrive, so that a summary cannot hide it."""
    return _to_beat(row, limit) / _seconds(row, solver) if solver in row["solvers"] else math.nan


def number(value: float) -> str:
    if not math.isfinite(value):
        return "-"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _cell(row: Row, solver: str) -> str:
    result = row["solvers"].get(solver)
    if result is None:
        return "-"
    time = number(1000 * result["seconds"])
    return {"arrived": time, "cut off": f">{time}"}.get(result["status"], result["status"])


def _label(key: str, row: Row) -> str:
    confirmed = row["optimum"] - row["lower_bound"] <= CONFIRMED * row["optimum"]
    return key.replace(f"/{row['loss']}-", " ") + ("" if confirmed else " †")


def markdown(header: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    rule = ["---"] + ["--:"] * (len(header) - 1)
    return "".join(f"| {' | '.join(cells)} |\n" for cells in [header, rule, *lines])


def _summary(rows: dict[str, Row], limit: float) -> str:
    lines = []
    for loss in LOSSES:
        counted = [r for r in rows.values() if r["loss"] == loss and _to_beat(r, limit) >= TINY]
        for solver in OURS:
            if ratios := [_ratio(r, solver, limit) for r in counted if solver in r["solvers"]]:
                mean = geometric_mean(ratios) if min(ratios) > 0 else 0.0
                figures = len(ratios), min(ratios), mean
                lines.append([f"{loss}, {solver}", *map(number, figures)])
    return markdown(["", "cases", "minimum ratio", "geometric mean"], lines)


def _times(results: dict[str, Any], loss: str) -> str:
    rows = {key: row for key, row in results["cases"].items() if row["loss"] == loss}
    peers = [peer for peer in PEERS if any(peer in row["solvers"] for row in rows.values())]
    lines = []
    for key, row in rows.items():
        winner = fastest_peer(row)
        times = [f"**{_cell(row, s)}**" if s == winner else _cell(row, s) for s in [*peers, *OURS]]
        ratio = _ratio(row, "farsa", results["limit"])
        reads = _seconds(row, "farsa") * results["machine"]["bandwidth"] / row["bytes"]
        lines.append([_label(key, row), *times, number(ratio), number(reads)])
    return markdown(["case", *peers, *OURS, "ratio", "reads"], lines)


def _tiny(rows: dict[str, Row]) -> str:
    pair = ESTIMATOR, "farsa-default"
    lines = []
    for key, row in rows.items():
        if ESTIMATOR in row["solvers"]:
            ratio = _seconds(row, pair[0]) / _seconds(row, pair[1])
            lines.append([key, *(_cell(row, solver) for solver in pair), number(ratio)])
    return markdown(["case", *pair, "ratio"], lines)


def table(results: dict[str, Any]) -> str:
    rows, limit, machine = results["cases"], results["limit"], results["machine"]
    versions = [item for item in results["versions"].items() if item[0] in ("farsa", *PEERS)]
    sections = [
        "# Speed against other solvers\n",
        "Written by `python benchmarks/speed.py --data FOLDER` on "
        f"{machine['cores']} cores of {machine['cpu']}, reading {machine['bandwidth'] / 1e9:.1f} "
        f"GB/s, with Python {machine['python']}.\n",
        "![Each solver's time on each case](speed.png)\n",
        LEGEND.format(limit=limit),
        "## Summary\n\nOver the cases where the fastest peer needs 10 ms or more.\n",
        _summary(rows, limit),
        "## Logistic regression\n",
        _times(results, "logistic"),
        "## Lasso\n",
        _times(results, "lasso"),
        "## Tiny sets\n\nUp to 100,000 cells, against scikit-learn's estimator as a user calls\n"
        "it: on the matrix that farsa gets, with its input checks. Above, it runs without them.\n",
        _tiny(rows),
        "## Versions\n",
        markdown(["solver", "version"], versions),
    ]
    return "\n".join(sections)


def plot(results: dict[str, Any], path: Path) -> None:
    """A line of dots for each case that is not tiny: every solver's time, on a log scale."""
    from matplotlib.figure import Figure

    limit = results["limit"]
    rows = {key: row for key, row in results["cases"].items() if not _to_beat(row, limit) < TINY}
    panels = {loss: [key for key in rows if rows[key]["loss"] == loss] for loss in LOSSES}
    height = 2 + 0.22 * max(map(len, panels.values()))
    figure = Figure(figsize=(12, height), layout="constrained")
    styles = {peer: (f"C{k}", "osD^vP"[k], 24) for k, peer in enumerate(PEERS)}
    styles |= {"farsa-default": ("black", "|", 70), "farsa": ("black", "*", 70)}
    for axes, (loss, keys) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        keys.sort(key=lambda key: _to_beat(rows[key], limit))
        for solver, (colour, marker, size) in styles.items():
            times = [_seconds(rows[key], solver) for key in keys]
            axes.scatter(times, range(len(keys)), size, colour, marker=marker, label=solver)
        axes.set_yticks(range(len(keys)), [_label(key, rows[key]) for key in keys], fontsize=8)
        axes.set(title=loss, xlabel="seconds to within 1e-6 of the optimum", xscale="log")
        axes.set(xlim=(1e-4, 1.5 * limit), ylim=(-1, len(keys)), axisbelow=True)
        axes.grid(color="0.92")
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=len(styles),
        frameon=False, title="A solver that was cut off has no mark.",
    )  # fmt: skip
    figure.savefig(path, dpi=110)
