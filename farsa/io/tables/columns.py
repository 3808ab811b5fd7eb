"""CSV and TSV tables: which columns to take, and their values."""

import re
import unicodedata
import warnings
from array import array
from collections.abc import Iterator

import numpy as np

from farsa.arrays import Array
from farsa.io import memory
from farsa.io.reading import Dataset, Names, NoRows, Request, fold, listing, quote
from farsa.io.tables.numbers import BadNumber, Numbers, readings
from farsa.io.tables.rows import Row, open_table

MISSING = re.compile(r"|NA|[Nn]/[Aa]|NaN|nan|NULL|null|\?|#[A-Z/0]+[!?]|#N/A|#NV")
LONGEST_LABEL = 1000


def parse_table(text: Iterator[bytes], name: str, request: Request) -> Dataset:
    """A dense X, with y if there is a target, from chunks of whole lines."""
    delimiter, header, rows = open_table(text, name, request)
    columns = Columns(header, name, request)
    numbers = Numbers(delimiter, request.decimal)
    target, features = columns.target, columns.features
    labels = None if target is None or request.response == "numbers" else Labels(columns, target)
    numeric = features if target is None or labels else [*features, target]
    values, most, height = array("d"), memory.available(), 0
    for row in rows:
        columns.check_width(row)
        plain = numbers.read_plain([row.cells[k] for k in numeric])
        values.extend(
            plain or [columns.number(row.line, k, row.cells[k], numbers) for k in numeric]
        )
        if labels:
            labels.add(row)
        height += 1
        if 24 * (len(values) + height) + (labels.size if labels else 0) > most:
            raise ValueError(f"{name}, line {row.line}: {memory.too_much(most)}")
    if not height:
        raise NoRows(f"{name} has no rows below its header, on line {header.line}")
    X = np.frombuffer(values).reshape(height, len(numeric))
    y = labels.values(numbers if request.response == "classes" else None) if labels else None
    if len(numeric) > len(features):
        X, y = np.ascontiguousarray(X[:, :-1]), X[:, -1].copy()
    if doubt := numbers.unsettled():
        raise ValueError(f"{name}, {doubt}")
    if not request.header:
        return Dataset(X, y, "table")
    names = [header.cells[k] for k in features]
    return Dataset(X, y, "table", names, None if target is None else header.cells[target])


class Columns:
    """The places of the target and the features in each row."""

    def __init__(self, header: Row, name: str, request: Request) -> None:
        self.titles, self.name, self.line = header.cells, name, header.line
        self.where, self.index = f"{name}, line {header.line}", Names(header.cells)
        self.named = [k for k, title in enumerate(self.titles) if title]
        self.can_ignore = request.names is None
        self.target = self._find_target(request)
        if request.names is None:
            ignored = [self._find(title, "check --ignore") for title in request.ignore]
            left_out = {self.titles[k] for k in ignored}
            self.features = [
                k for k in self.named if k != self.target and self.titles[k] not in left_out
            ]
        else:
            remedy = "the model was fitted with it, so add or rename it"
            self.features = [self._find(title, remedy) for title in request.names]
        if not self.features:
            raise ValueError(
                f"{self.where}: there is no column besides the target; check --delimiter"
            )
        self._refuse_twins()
        # pandas and R write row names first, under no name.
        self.unnamed = [k for k, title in enumerate(self.titles) if k and not title]
        if not self.titles[0] and request.names is None:
            warnings.warn(f"{self.where}: column 1 has no name, and is left out", stacklevel=1)

    def check_width(self, row: Row) -> None:
        cells, width = row.cells, self.named[-1] + 1
        if len(cells) < width or any(map(str.strip, cells[width:])):
            remedy = (
                "fill it in or delete the row"
                if len(cells) < width
                else "name every column, and put cells that hold the delimiter in quotes"
            )
            raise ValueError(
                f"{self.name}, {self.place(row.line, min(len(cells), width))}: the row ends "
                f"with column {len(cells)}, and the header with column {width}; {remedy}"
            )
        for k in self.unnamed:
            if k < width and cells[k].strip():
                raise ValueError(
                    f"{self.name}, {self.place(row.line, k)}: {quote(cells[k])} stands in a column "
                    f"with no name; give it one on line {self.line}"
                )

    def number(self, line: int, column: int, cell: str, numbers: Numbers) -> float:
        place = self.place(line, column)
        try:
            return numbers.read(cell, place)
        except BadNumber as error:
            other = ""
            if self.can_ignore and column != self.target:
                other = f", or leave the column out with --ignore {quote(self.titles[column])}"
            raise ValueError(f"{self.name}, {place}: {error}{other}") from None

    def place(self, line: int, column: int) -> str:
        title = self.titles[column] if column < len(self.titles) else ""
        return f"line {line}, column {column + 1}" + (f" ({quote(title)})" if title else "")

    def _find_target(self, request: Request) -> int | None:
        if not request.needs_target:
            return self.index.find(request.target) if request.target else None
        if not request.target:
            raise ValueError(
                f"{self.where}: say which column to predict with --target NAME; {self._choice()}"
            )
        return self._find(request.target, "name the one to predict with --target")

    def _find(self, title: str, remedy: str) -> int:
        place = self.index.find(title)
        if place is None or not self.titles[place]:
            raise ValueError(
                f"{self.where}: no column is named {quote(title)}; {remedy}; {self._choice()}"
            )
        return place

    def _choice(self) -> str:
        return f"the columns are {listing([self.titles[k] for k in self.named])}"

    def _refuse_twins(self) -> None:
        taken = [*self.features, *([] if self.target is None else [self.target])]
        used, seen = {self.titles[k] for k in taken}, set()
        for k, title in enumerate(self.titles):
            if title in used and title in seen:
                raise ValueError(
                    f"{self.name}, {self.place(self.line, k)}: the name stands twice; change one"
                )
            seen.add(title)
        if len(set(taken)) < len(taken):
            twice = next(k for k in taken if taken.count(k) > 1)
            raise ValueError(
                f"{self.name}, {self.place(self.line, twice)}: it matches two of the names wanted; "
                "give each its own column"
            )


class Labels:
    """The classes in the target column."""

    def __init__(self, columns: Columns, column: int) -> None:
        self.columns, self.column = columns, column
        self.code_of: dict[str, int] = {}
        self.first_lines: list[int] = []
        self.codes, self.size = array("q"), 0

    def add(self, row: Row) -> None:
        label = unicodedata.normalize("NFC", row.cells[self.column].strip())
        if label not in self.code_of:
            # A stray quotation mark would otherwise swallow rows into one label.
            if MISSING.fullmatch(label) or len(label) > LONGEST_LABEL or {"\n", "\r"} & set(label):
                fault = f"{quote(label)} is not a label" if label else "the cell is empty"
                raise ValueError(
                    f"{self.columns.name}, {self.columns.place(row.line, self.column)}: {fault}; "
                    "write the class there or delete the row"
                )
            self.code_of[label] = len(self.code_of)
            self.first_lines.append(row.line)
            self.size += 300 + 4 * len(label)
        self.codes.append(self.code_of[label])

    def values(self, numbers: Numbers | None) -> Array:
        """As numbers, if `numbers` is given and they all are."""
        firsts = list(zip(self.first_lines, self.code_of, strict=True))
        if numbers and all(map(readings, self.code_of)):
            read = self.columns.number
            classes = np.array([read(line, self.column, label, numbers) for line, label in firsts])
        else:
            classes, spelled = np.array(list(self.code_of), object), dict[str, str]()
            for line, label in firsts:
                if (earlier := spelled.setdefault(fold(label), label)) != label:
                    place = f"{self.columns.name}, {self.columns.place(line, self.column)}"
                    message = f"{quote(label)} and {quote(earlier)} count as different classes"
                    warnings.warn(f"{place}: {message}", stacklevel=1)
                    break
        return classes[np.frombuffer(self.codes, np.int64)]
