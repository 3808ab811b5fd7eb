"""From a table's text to its header and rows: the code page, the delimiter, and any title."""

import csv
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

from farsa.io.files import LineTooLong
from farsa.io.reading import NoRows, Request, fold
from farsa.io.tables.numbers import readings

DELIMITERS = "\t;,| "  # the first wins a tie
SAMPLE_LINES, SAMPLE_CHARACTERS, SAMPLE_CELLS = 100, 1 << 22, 20
DECLARATION = re.compile(r'"?sep=([^"\r\n])"?[,;\t]*\s*', re.IGNORECASE)  # as Excel reads it


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table(NamedTuple):
    delimiter: str
    header: Row
    rows: Iterator[Row]


def open_table(text: Iterator[bytes], name: str, request: Request) -> Table:
    """The header is the row that best matches the names asked for; what is above it is a title."""
    lines, sample, size, filled = _decode(text, name), [], 0, 0
    for line in lines:
        sample.append(line)
        size, filled = size + len(line), filled + (not line.isspace())
        if filled == SAMPLE_LINES or size > SAMPLE_CHARACTERS:
            break
    delimiters = request.delimiter or DELIMITERS
    if sample and (declared := DECLARATION.fullmatch(sample[0])):
        sample[0], delimiters = "\n", request.delimiter or declared[1]
    wanted = {fold(name) for name in (request.target, *(request.names or ())) if name}
    trials = {mark: _try(sample, mark, wanted, request.header) for mark in delimiters}
    delimiter = max(trials, key=lambda mark: trials[mark][0])

    rows = _split(chain(sample, lines), name, delimiter)
    for row in rows:
        if not request.header:
            numbers = [str(k + 1) for k in range(_width(row.cells))]
            return Table(delimiter, Row(row.line, numbers), chain([row], rows))
        if _fraction_of_numbers(row.cells) == 1 and _width(row.cells) > 1:
            raise ValueError(
                f"{name}, line {row.line}: numbers come before any column names; if the table has "
                "no header, say --no-header, and --target with the number of a column"
            )
        if row.line >= trials[delimiter][1]:
            return Table(delimiter, Row(row.line, [cell.strip() for cell in row.cells]), rows)
    raise NoRows(f"{name} has no rows")


def _try(
    sample: list[str], delimiter: str, wanted: set[str], has_header: bool
) -> tuple[tuple[float, ...], int]:
    """How well a delimiter fits, and the line on which the header would be."""
    rows: list[Row] = []
    with suppress(ValueError):  # the real reading reports it, if this delimiter wins
        rows.extend(_split(sample, "", delimiter))
    if not rows:
        return (0,), 0
    widths = [_width(row.cells) for row in rows]
    usual = max(set(widths), key=lambda width: (widths.count(width), width))

    def as_header(row: Row) -> tuple[int, bool, bool]:
        matches = len(wanted.intersection(map(fold, row.cells))) if has_header else 0
        return matches, _width(row.cells) >= usual, all(map(str.strip, row.cells[1:usual]))

    header = max(rows, key=as_header) if has_header else rows[0]
    below = [row.cells for row in rows if row.line > header.line][:SAMPLE_CELLS] or [header.cells]
    width = _width(header.cells)
    numbers = sum(map(_fraction_of_numbers, below))
    regular = sum(_width(cells) == width for cells in below) / len(below)
    fit = as_header(header)[0], round(regular + numbers / len(below), 6), width > 1
    return fit if has_header else (width > 1, *fit), header.line


def _width(cells: list[str]) -> int:
    """Without the empty cells at the end."""
    return next((k for k in range(len(cells), 0, -1) if cells[k - 1].strip()), 0)


def _fraction_of_numbers(cells: list[str]) -> float:
    some = cells[:SAMPLE_CELLS] + cells[SAMPLE_CELLS:][-SAMPLE_CELLS:]
    filled = [cell for cell in some if cell.strip()]
    return sum(bool(readings(cell)) for cell in filled) / max(len(filled), 1)


def _split(lines: Iterable[str], name: str, delimiter: str) -> Iterator[Row]:
    """The rows that hold anything, each with the line on which it starts."""
    ended = False

    def watched() -> Iterator[str]:
        nonlocal ended
        yield from lines
        ended = True

    reader, line = csv.reader(watched(), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if ended:
                raise csv.Error("a quotation mark is never closed")
            if any(map(str.strip, cells)):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"{name}, line {line}: {error}; check its quotation marks") from None


def _decode(text: Iterator[bytes], name: str) -> Iterator[str]:
    """Lines of UTF-8, or else, with a note, of the Western Windows code page."""
    number, noted = 0, False
    remedy = "name the file's encoding with --encoding, such as cp1250, cp932 or utf-16-le"
    try:
        for line in chain.from_iterable(chunk.splitlines(keepends=True) for chunk in text):
            number += 1
            if b"\0" in line:
                raise ValueError(f"{name}, line {number}: a zero byte; if this is text, {remedy}")
            try:
                yield line.decode()
            except UnicodeDecodeError:
                western = line.decode("cp1252")
                if not noted:
                    message = f"{name}, line {number}: not UTF-8, so read as Windows-1252"
                    warnings.warn(f"{message}; if names look wrong, {remedy}", stacklevel=1)
                noted = True
                yield western
    except UnicodeDecodeError:
        raise ValueError(f"{name}, line {number}: not UTF-8 or Windows-1252; {remedy}") from None
    except LineTooLong as error:
        raise ValueError(f"{name}, line {number + 1}: {error}") from None
