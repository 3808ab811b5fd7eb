"""CSV and its kin: finding the delimiter, and splitting lines into rows."""

import csv
import re
import warnings
from collections.abc import Iterator
from contextlib import closing, suppress

from farsa.io.reading import Request
from farsa.io.tables.fast import FastReader
from farsa.io.tables.header import SAMPLE_CELLS, Columns, Row, find_header, rows_below
from farsa.io.tables.lines import Lines
from farsa.io.tables.table import Collector, Table

DELIMITERS = "\t;,| "  # the first wins a tie
DECLARATION = re.compile(r'"?sep=([^"\r\n])"?[,;\t]*\s*', re.IGNORECASE)  # as Excel reads it


def read_text_table(text: Iterator[bytes], name: str, request: Request) -> Table:
    """From chunks of whole lines."""
    lines = Lines(text, name)
    sample, delimiters = lines.sample(), request.delimiter or DELIMITERS
    if sample and (declared := DECLARATION.fullmatch(sample[0])):
        sample[0], delimiters = "\n", request.delimiter or declared[1]
        next(lines)
    trials = {mark: _try(sample, mark, request) for mark in delimiters}
    delimiter = max(trials, key=lambda mark: trials[mark][0])
    header, rows = rows_below(trials[delimiter][1], _split(lines, delimiter), name, request, "line")
    collector = Collector(Columns(header, name, request, "line"), request, delimiter)
    with closing(FastReader(lines, collector)) as fast:
        for row in rows:
            collector.add_row(row)
            if not lines.begun:
                fast.read_on()
    return collector.finish()


def _try(
    sample: list[str], delimiter: str, request: Request
) -> tuple[tuple[float, ...], Row | None]:
    """How well a delimiter fits, and the header that it gives."""
    reader, line, rows = csv.reader(sample, delimiter=delimiter, skipinitialspace=True), 1, []
    with suppress(csv.Error):  # the real reading reports it, if this delimiter wins
        for cells in reader:
            rows += [Row(line, cells)] if any(map(str.strip, cells)) else []
            line = reader.line_num + 1
    if not rows:
        return (0,), None
    header, matches = find_header(rows, request)
    below = [row for row in rows if row.line > header.line][:SAMPLE_CELLS] or rows[:1]
    width = header.width if request.header else rows[0].width
    regular = sum(row.width <= width <= len(row.cells) for row in below)
    numbers = sum(row.fraction_of_numbers for row in below)
    fit = matches, round((regular + numbers) / len(below), 6), width > 1
    return fit if request.header else (width > 1, *fit), header


def _split(lines: Lines, delimiter: str) -> Iterator[Row]:
    """Each row with the line on which it starts."""
    reader, has_noted = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), False
    while True:
        line = lines.lines_read + 1
        try:
            if (cells := next(reader, None)) is None:
                return
            if lines.has_ended:
                raise csv.Error("a quotation mark is never closed")
        except csv.Error as error:
            remedy = "check its quotation marks"
            raise ValueError(f"{lines.name}, line {line}: {error}; {remedy}") from None
        if (breaks := lines.lines_read - line) and not has_noted:
            # Two stray marks swallow the rows between them, with all their delimiters.
            has_noted = sum(cell.count(delimiter) for cell in cells) >= breaks * (len(cells) - 1)
            if has_noted:
                message = f"a quoted cell runs on to line {lines.lines_read}, over what may be rows"
                warnings.warn(f"{lines.name}, line {line}: {message}", stacklevel=1)
        yield Row(line, cells)
