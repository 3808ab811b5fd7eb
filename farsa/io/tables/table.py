"""Collecting a table's cells, row by row or in blocks, within the memory that there is."""

from array import array
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from farsa.arrays import Array, Vector
from farsa.io import memory
from farsa.io.reading import NoRows, Request
from farsa.io.tables.column import Column, Content
from farsa.io.tables.header import Columns, Row
from farsa.io.tables.numbers import Numbers
from farsa.matrices.encoding import Categories

VALUE_BYTES = 24  # allowed for each cell: its own 8, and room for X and the solve
CHECK_EVERY = 1 << 16  # cells or characters, between two sums of the memory taken


@dataclass
class Table:
    """The cells as `Column` reads them. `values` is apart from `other_values`, to serve as X."""

    columns: Columns
    features: list[Column]
    values: Vector
    others: list[Column]  # the targets, then the columns with roles
    other_values: Vector
    lines: Array
    format: str = "table"
    variables: dict[str, str] | None = None


class Collector:
    def __init__(self, columns: Columns, request: Request, delimiter: str = ",") -> None:
        self.columns, self.request = columns, request
        self.numbers = Numbers(delimiter, request.decimal or "", request.decimal is not None)
        is_free = request.names is None and not (request.fitted or request.is_for_model)
        self.taken = [
            Column(columns, place, self.numbers, self._feature_content(k, place), is_free)
            for k, place in enumerate(columns.features)
            if place is not None
        ]
        self.feature_count = len(self.taken)
        text_roles = {"strata", "event"} if request.event_value is not None else {"strata"}
        others = [(place, request.response != "numbers") for place in columns.targets]
        others += [(place, role in text_roles) for role, place in columns.roles.items()]
        self.taken += [
            Column(columns, place, self.numbers, "text" if is_text else "numbers", False)
            for place, is_text in others
        ]
        self.places = [column.place for column in self.taken]
        self.values, self.other_values, self.lines = array("d"), array("d"), array("q")
        self.empty_lines: list[int] = []  # since the last filled row
        self.most_bytes, self.unchecked = memory.available(), 0
        self.irregular = self.find_irregular()

    def find_irregular(self) -> list[int]:
        """Those of the columns taken whose cells must be read one by one."""
        return [k for k, c in enumerate(self.taken) if c.holds != "numbers" or not c.is_plain]

    def may_be_numbers(self, column: Column) -> bool:
        """Whether it holds class labels, which are numbers if all of them are."""
        is_target = column.place in set(self.columns.targets) - self.columns.categorical
        return is_target and self.request.response == "classes"

    def add_row(self, row: Row) -> None:
        line, cells = row
        if not any(map(str.strip, cells)):
            if self.request.keeps_rows and max(len(cells), 1) >= self.columns.width:
                self.empty_lines.append(line)
                self._check_memory(line, len(self.taken))
            return
        self.columns.check_width(row)
        if self.empty_lines:
            self._add_empty_rows()
        plain = [cells[place] for place in self.places]
        for k in self.irregular:
            plain[k] = "0"
        if values := self.numbers.read_plain(plain):
            for k in self.irregular:
                values[k] = self.taken[k].read(cells[self.places[k]], line)
        else:
            values = [column.read(cells[column.place], line) for column in self.taken]
        self.values.fromlist(values[: self.feature_count])
        self.other_values.fromlist(values[self.feature_count :])
        self.lines.append(line)
        if len(self.lines) == 1:
            self.irregular = self.find_irregular()
        self._check_memory(
            line, len(values) + sum(len(cells[self.places[k]]) for k in self.irregular)
        )

    def read_texts(self, values: Vector, texts: Mapping[int, Categories], lines: Array) -> None:
        """Fill in some columns of a block, reading each distinct text once."""
        for k, (levels, codes, _) in texts.items():
            firsts = np.full(len(levels) + 1, len(codes))  # the last is for the code -1
            np.minimum.at(firsts, codes, np.arange(len(codes)))
            used = np.argsort(firsts)[: np.count_nonzero(firsts < len(codes))]
            cells, read = [*levels, ""], np.zeros(len(firsts))
            pairs = zip(used.tolist(), lines[firsts[used]].tolist(), strict=True)
            read[used] = [self.taken[k].read(cells[j], line) for j, line in pairs]
            values[:, k] = read[codes]

    def add_block(self, values: Vector, lines: Array, has_gaps: list[int]) -> None:
        """`values` has all the columns taken, and `has_gaps` those of numbers that have a NaN."""
        self._add_empty_rows()
        for k in has_gaps:
            self.taken[k].has_gaps = True
        _extend(self.values, values[:, : self.feature_count])
        _extend(self.other_values, values[:, self.feature_count :])
        _extend(self.lines, lines)
        self._check_memory(int(lines[-1]), CHECK_EVERY)

    def finish(self) -> Table:
        columns, height, count = self.columns, len(self.lines), self.feature_count
        if not height:
            header = f" below its header, on {columns.unit} {columns.line}" if columns.line else ""
            raise NoRows(f"{columns.name} has no rows{header}")
        features, others = self.taken[:count], self.taken[count:]
        values = np.frombuffer(self.values).reshape(height, count)
        other_values = np.frombuffer(self.other_values).reshape(height, len(others))
        for column in features:
            column.check_levels()
        for k, column in enumerate(others[: len(columns.targets)]):
            if self.may_be_numbers(column):
                column.convert_if_numbers(other_values[:, k])
            column.check_labels()
        if doubt := self.numbers.unsettled():
            raise ValueError(f"{columns.name}, {doubt}")
        lines = np.frombuffer(self.lines, np.int64)
        return Table(columns, features, values, others, other_values, lines)

    def _feature_content(self, k: int, place: int) -> Content | None:
        if fitted := self.request.fitted:
            return "numbers" if fitted.levels[k] is None else "text"
        if self.request.names is not None or self.request.is_for_model:
            return "numbers"
        return "text" if place in self.columns.categorical else None

    def _add_empty_rows(self) -> None:
        """Between filled rows they get a line of the predictions; at the end they are padding."""
        if lines := self.empty_lines:
            self.empty_lines = []
            values = np.full((len(lines), len(self.taken)), np.nan)
            self.add_block(values, np.array(lines), list(range(len(self.taken))))

    def _check_memory(self, line: int, added: int) -> None:
        self.unchecked += added
        if self.unchecked < CHECK_EVERY:
            return
        self.unchecked, self.irregular = 0, self.find_irregular()
        cells = (len(self.lines) + len(self.empty_lines)) * (len(self.taken) + 1)
        if VALUE_BYTES * cells + sum(self.taken[k].size for k in self.irregular) > self.most_bytes:
            where = f"{self.columns.name}, {self.columns.unit} {line}"
            raise ValueError(f"{where}: {memory.too_much(self.most_bytes)}")


def _extend(buffer: Any, values: Array) -> None:
    """An `array` grows in place, where joining blocks at the end would hold the table twice."""
    buffer.frombytes(np.ascontiguousarray(values, buffer.typecode).ravel().view(np.uint8))
