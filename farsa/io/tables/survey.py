"""What a worksheet's XML holds that a stream of its values would miss, or not survive."""

import re
from typing import IO, Any
from xml.parsers import expat

from farsa.io.reading import quote
from farsa.io.tables.table import Collector

MOST_ROWS, MOST_COLUMNS = 1 << 20, 1 << 14  # Excel's own
MOST_CELLS = 25_000_000  # up to the last of each row, empty or not; they take minutes to read
REFERENCE = re.compile(r"\$?([A-Z]{1,3})\$?(\d+)", re.IGNORECASE)


class Refusal(Exception):
    """Of a sheet that is well formed."""


class Survey:
    """One pass over some rows of a sheet's XML, for its limits, merged cells and formulas."""

    def __init__(self, source: IO[bytes], rows: int) -> None:
        self.row = self.column = self.cells = self.rows_begun = self.in_row = 0
        self.last_row, self.first_column = 0, MOST_COLUMNS  # of those that have a value
        self.hidden = False
        self.merges: dict[int, list[tuple[int, int]]] = {}  # by first row: the column and last row
        self.has_formula, self.cell_type, self.value = False, "", ""
        self.uncomputed: dict[int, int] = {}  # by column, the first row whose formula has no value
        self.zeros: dict[int, int] | None = {}  # the same, while all formulas have the value 0
        self.parser = parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.StartDoctypeDeclHandler = self._refuse_entities
        while self.rows_begun < rows and (chunk := source.read(1 << 16)):
            parser.Parse(chunk)
        del self.parser

    def check_formulas(self, collector: Collector) -> None:
        """Libraries that write a formula cannot compute it, and store nothing, or else 0."""
        for column in collector.taken:
            if row := self.uncomputed.get(column.place):
                raise ValueError(
                    f"{collector.columns.name}, {collector.columns.place(row, column.place)}: the "
                    "formula has no stored value; open the workbook in a spreadsheet and save it"
                )
        for column in collector.taken:
            if row := (self.zeros or {}).get(column.place):
                raise ValueError(
                    f"{collector.columns.name}, {collector.columns.place(row, column.place)}: "
                    "every formula has the stored value 0, as if never computed; open the workbook "
                    "in a spreadsheet and save it, or paste the values"
                )

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(" ")[2]
        self.in_row += 1
        if tag == "c":
            previous, reference = self.column, attributes.get("r")
            self.column = _place(reference)[1] + 1 if reference else previous + 1
            if self.column <= previous:
                raise ValueError(f"the cells of row {self.row} are out of order")
            self.cells += self.column - previous
            self.has_formula, self.cell_type, self.value = False, attributes.get("t", "n"), ""
        elif tag in ("v", "is"):
            self.last_row, self.first_column = self.row, min(self.first_column, self.column - 1)
            if self.has_formula:
                self.parser.CharacterDataHandler = self._add_text
        elif tag == "f":
            self.has_formula = True
        elif tag == "row":
            self._begin_row(int(attributes.get("r", self.row + 1)))
        elif tag == "mergeCell":
            (first, column), *_, (last, _) = map(_place, 2 * attributes["ref"].split(":"))
            self.merges.setdefault(first, []).extend([(column, last)] * (last > first))
            self.cells += max(min(last, self.last_row) - first, 0) * (column + 1)
        if tag in ("row", "col"):
            self.hidden |= attributes.get("hidden") in ("1", "true")
        if self.column > MOST_COLUMNS or self.cells > MOST_CELLS or self.in_row > 64 * MOST_COLUMNS:
            raise Refusal(
                f"row {self.row} is beyond the limit of {MOST_COLUMNS} columns, or of {MOST_CELLS} "
                "cells in all; delete the unused columns, or save the sheet as CSV"
            )

    def _begin_row(self, row: int) -> None:
        if row > MOST_ROWS:
            raise Refusal(f"row {row} is beyond the limit of {MOST_ROWS} rows")
        if row <= self.row:  # openpyxl would skip it
            raise ValueError(f"row {row} is out of order")
        self.row, self.column, self.in_row = row, 0, 0
        self.rows_begun += 1

    def _add_text(self, text: str) -> None:
        self.value += text[:2]

    def _end(self, tag: str) -> None:
        if not (self.has_formula and tag.rpartition(" ")[2] == "c"):
            return
        self.parser.CharacterDataHandler, self.has_formula = None, False
        if not self.value and self.cell_type != "str":
            self.uncomputed.setdefault(self.column - 1, self.row)
        elif self.value != "0" or self.cell_type != "n":
            self.zeros = None
        elif self.zeros is not None:
            self.zeros.setdefault(self.column - 1, self.row)

    def _refuse_entities(self, *_: Any) -> None:
        raise Refusal("it declares a document type, which no spreadsheet writes")


def _place(reference: str) -> tuple[int, int]:
    """The row, from 1, and the column, from 0, of a cell such as C7."""
    if not (found := REFERENCE.fullmatch(reference)):
        raise ValueError(f"{quote(reference)} names no cell")
    column = 0
    for letter in found[1].upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(found[2]), column - 1
