"""From a `Table` to X and y: missing cells are dropped or filled in, and text is encoded.

The steps are apart so that the parts of one table can share an encoding: each is summarised,
one encoding is chosen from all summaries, and then each is encoded.
"""

import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from farsa.arrays import Array, Vector
from farsa.io import memory
from farsa.io.reading import Dataset, Request, fold, listing, quote
from farsa.io.tables.column import Column
from farsa.io.tables.table import Table
from farsa.matrices.encoding import MOST_LEVELS, Categories, Encoding, Tally, find_levels

TOTALS = {"total", "totals", "grand total", "total:", "sum", "summe", "gesamt"}
MOVED_ROWS = 4096  # at a time, so that dropping rows needs no second table


class Summary(NamedTuple):
    """Of the rows of one table."""

    rows: int
    is_kept: Array | None  # None for all; it stays with the table
    kept: int
    gaps: Counter[str]  # by column, the missing cells that cost their row
    filled: Counter[str]  # those that a mean stands in for
    tallies: dict[int, Tally]  # of the features that hold text
    sums: Vector | None  # for the means: each feature's sum, and below it the count


def prepare(table: Table, request: Request) -> Dataset:
    summary = summarise(table, request)
    titles = [column.title for column in table.features]
    encoding = choose_encoding([summary], titles, table.columns.name, request)
    return encode(table, summary.is_kept, encoding, request)


def summarise(table: Table, request: Request) -> Summary:
    height, fills = len(table.lines), request.missing == "mean"
    is_kept = np.ones(height, bool)
    is_kept[-1] = request.keeps_rows or not _ends_with_totals(table)
    rows = int(is_kept.sum())
    numbers = [pair for pair in _cells(table.features, table.values) if pair[0].holds != "text"]
    needed = [] if fills else numbers
    others = _cells(table.others, table.other_values)
    needed = [*(pair for pair in others if not request.keeps_rows), *needed]
    masks = {c: np.isnan(values) & is_kept for c, values in needed if c.has_gaps}
    if request.missing == "error":
        _refuse_gaps(table, masks)
    gaps = Counter({column.title: int(mask.sum()) for column, mask in masks.items()})
    for mask in () if request.keeps_rows else masks.values():
        is_kept &= ~mask
    kept = int(is_kept.sum())
    chosen = slice(None) if kept == height else is_kept
    filled = Counter(
        {c.title: int(np.isnan(v[chosen]).sum()) for c, v in numbers if fills and c.has_gaps}
    )
    tallies, sums = {}, np.zeros((2, len(table.features))) if fills else None
    for k, (column, values) in enumerate(_cells(table.features, table.values)):
        if column.holds == "text":
            tallies[k] = _tally(column, values[chosen])
        elif sums is not None:
            present = values[is_kept & ~np.isnan(values)]
            sums[:, k] = present.sum(), len(present)
    return Summary(rows, None if kept == height else is_kept, kept, +gaps, +filled, tallies, sums)


def choose_encoding(
    summaries: Sequence[Summary], titles: list[str], name: str, request: Request
) -> Encoding:
    """With a note on each thing that is done to the table."""
    if not request.keeps_rows:
        _report_dropped(summaries, name, request)
    if filled := sum((summary.filled for summary in summaries), Counter()):
        _note(f"{name}: missing cells are filled with the column's mean: {_by_column(filled)}")
    if request.fitted:
        return request.fitted
    levels: list[list[str] | None] = [None] * len(titles)
    for k in summaries[0].tallies:
        title, tally = quote(titles[k]), Tally.total(summary.tallies[k] for summary in summaries)
        levels[k] = tally.choose_levels(
            f"{name}: column {title}", f"--categorical {title} keeps it"
        )
        _note_lookalikes(levels[k] or [], f"{name}: in column {title}")
    if all(each == [] for each in levels):
        raise ValueError(f"{name}: no feature is left; --categorical NAME keeps a column")
    if request.missing != "mean":
        return Encoding(titles, levels)
    sums, counts = np.sum([summary.sums for summary in summaries if summary.sums is not None], 0)
    means = [None if each is not None else 0.0 for each in levels]
    for k in (k for k, each in enumerate(levels) if each is None):
        if not counts[k]:
            title = quote(titles[k])
            raise ValueError(
                f"{name}: column {title} is empty, so has no mean; say --ignore {title}"
            )
        means[k] = float(sums[k] / counts[k])
    return Encoding(titles, levels, means)


def encode(table: Table, is_kept: Array | None, encoding: Encoding, request: Request) -> Dataset:
    """This uses the table up."""
    values, other_values, lines = table.values, table.other_values, table.lines
    if is_kept is not None:
        values, other_values, lines = _drop(values, is_kept), other_values[is_kept], lines[is_kept]
    X = _matrix(table, values, encoding, request)
    others = [_decoded(column, cells) for column, cells in _cells(table.others, other_values)]
    count = len(table.columns.targets)
    y = None if not count else others[0] if count == 1 else np.column_stack(others[:count])
    roles = dict(zip(table.columns.roles, others[count:], strict=True))
    if "event" in roles and request.event_value is not None:
        levels, codes = np.unique(roles["event"], return_inverse=True)
        roles["event"] = 1.0 * (find_levels(levels.tolist(), [request.event_value]) == 0)[codes]
    targets = [column.title for column in table.others[:count]] if request.header else []
    outcomes = [True] * count + [role != "weights" for role in roles]
    return Dataset(
        X,
        y,
        table.format,
        names=encoding.feature_names if request.header or encoding.has_text else None,
        target=targets[0] if len(targets) == 1 else None,
        variables=table.variables,
        roles=roles,
        targets=targets if len(targets) > 1 else None,
        encoding=encoding,
        lines=lines,
        is_known=~np.isnan(other_values[:, outcomes].sum(axis=1)) if request.keeps_rows else None,
    )


def _matrix(table: Table, values: Vector, encoding: Encoding, request: Request) -> Any:
    name = table.columns.name
    places = [k for k, place in enumerate(table.columns.features) if place is not None]
    columns: list[Any] = [None] * len(encoding.columns)
    for k, (column, cells) in zip(places, _cells(table.features, values), strict=True):
        mean = encoding.means[k] if encoding.means and request.missing == "mean" else None
        if column.has_gaps and mean is not None:
            cells[np.isnan(cells)] = mean
        columns[k] = _categories(column, cells) if encoding.levels[k] else cells
    if not encoding.has_text:
        return values
    entries = 4 * len(columns) if encoding.is_sparse else len(encoding.groups)
    memory.require(8 * entries * len(values), f"{name}: encoding its text columns")
    return encoding.matrix(columns, len(values), name)


def _cells(columns: list[Column], values: Vector) -> Iterator[tuple[Column, Vector]]:
    return zip(columns, values.T, strict=True)


def _categories(column: Column, cells: Vector) -> Categories:
    codes = np.where(np.isnan(cells), -1, cells).astype(np.intp)
    return Categories(list(column.codes), codes, column.is_declared)


def _decoded(column: Column, cells: Vector) -> Array:
    """Numbers, or texts, of which a missing one is empty."""
    if column.holds != "text":
        return np.ascontiguousarray(cells)
    return np.array([*column.codes, ""], object)[_categories(column, cells).codes]


def _tally(column: Column, cells: Vector) -> Tally:
    is_unlisted = cells >= MOST_LEVELS
    tally = Tally.of(_categories(column, cells[~is_unlisted]))
    unlisted = cells[is_unlisted]
    return tally._replace(filled=tally.filled + len(unlisted), unlisted=len(np.unique(unlisted)))


def _drop(values: Vector, is_kept: Array) -> Vector:
    rows = np.flatnonzero(is_kept)
    for start in range(0, len(rows), MOVED_ROWS):
        moved = rows[start : start + MOVED_ROWS]
        values[start : start + len(moved)] = values[moved]
    return values[: len(rows)]


def _ends_with_totals(table: Table) -> bool:
    """Whether the last row alone is called so, or holds the sums of all columns of numbers."""
    cells = [*_cells(table.features, table.values), *_cells(table.others, table.other_values)]
    last = int(table.lines[-1])
    is_called = any(
        column.lines and column.lines[-1] == last and fold(next(reversed(column.codes))) in TOTALS
        for column, _ in cells[: len(table.features)]
    )
    sums = 0
    for column, values in cells:
        if column.holds == "numbers" and not np.isnan(total := values[-1]):
            above = values[:-1]
            with np.errstate(all="ignore"):
                if not abs(np.nansum(above) - total) <= 1e-6 * abs(total):  # as it may be rounded
                    sums = 0
                    break
            # A sum that one or two terms make up could match by chance.
            sums += bool(total and not (abs(above) >= abs(total) / 2).any())
    if is_totals := len(table.lines) > 2 and (is_called or sums >= 2):
        where = f"{table.columns.name}, {table.columns.unit} {last}"
        _note(f"{where}: the last row holds totals, and is left out")
    return is_totals


def _refuse_gaps(table: Table, masks: dict[Column, Array]) -> None:
    firsts = {column: int(np.argmax(mask)) for column, mask in masks.items() if mask.any()}
    if firsts:
        column = min(firsts, key=lambda column: (firsts[column], column.place))
        place = table.columns.place(int(table.lines[firsts[column]]), column.place)
        raise ValueError(
            f"{table.columns.name}, {place}: the cell is empty or marked as missing; fill it in, "
            "or say --missing drop or --missing mean"
        )


def _report_dropped(summaries: Sequence[Summary], name: str, request: Request) -> None:
    rows, kept = sum(each.rows for each in summaries), sum(each.kept for each in summaries)
    if kept == rows:
        return
    gaps = sum((summary.gaps for summary in summaries), Counter())
    found = f"{rows - kept} of the {rows} rows"
    if 2 * kept >= rows:
        verb = "is" if rows - kept == 1 else "are"
        _note(f"{name}: {found} {verb} dropped for missing cells: {_by_column(gaps)}")
        return
    [(worst, count)] = gaps.most_common(1)
    remedy = f"say --missing mean to fill them in, or --ignore {quote(worst)}"
    if count == rows:
        remedy = f"say --ignore {quote(worst)}, since not even --missing mean can fill it in"
    if fold(worst) in map(
        fold, [request.target or "", *request.more_targets, *request.roles.values()]
    ):
        remedy = "--missing mean fills in only features, so delete those rows or fill them in"
    raise ValueError(f"{name}: {found} have missing cells ({_by_column(gaps)}); {remedy}")


def _note_lookalikes(levels: list[str], where: str) -> None:
    spelled: dict[str, str] = {}
    for level in levels:
        if (earlier := spelled.setdefault(fold(level).removesuffix(".0"), level)) != level:
            return _note(f"{where}, {listing([earlier, level])} count as different levels")


def _by_column(counts: Counter[str], most: int = 12) -> str:
    listed = [f"{count} in {quote(title)}" for title, count in counts.most_common(most)]
    return ", ".join(listed) + ", ..." * (len(counts) > most)


def _note(message: str) -> None:
    warnings.warn(message, stacklevel=2)
