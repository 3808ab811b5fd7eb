"""Finding a table's header below any title, and which columns a request takes from it."""

import warnings
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from farsa.io.reading import Names, NoRows, Request, fold, listing, quote
from farsa.io.tables.numbers import readings

SAMPLE_CELLS = 20


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def width(self) -> int:
        """Without the empty cells at the end."""
        return next((k for k in range(len(self.cells), 0, -1) if self.cells[k - 1].strip()), 0)

    @property
    def fraction_of_numbers(self) -> float:
        some = self.cells[:SAMPLE_CELLS] + self.cells[SAMPLE_CELLS:][-SAMPLE_CELLS:]
        filled = [cell for cell in some if cell.strip()]
        return sum(bool(readings(cell)) for cell in filled) / max(len(filled), 1)


def wanted_names(request: Request) -> set[str]:
    names = request.target, *request.more_targets, *request.roles.values(), *(request.names or ())
    return {fold(name) for name in names if name} if request.header else set()


def find_header(sample: Sequence[Row], request: Request) -> tuple[Row, int]:
    """Of some filled rows, the one that has most of the names wanted, and how many."""
    widths, wanted = [row.width for row in sample], wanted_names(request)
    if not request.header:
        return Row(sample[0].line, [str(k + 1) for k in range(max(widths))]), 0
    usual = max(set(widths), key=lambda width: (widths.count(width), width))

    def merit(row: Row) -> tuple[int, bool, bool]:
        matches = len(wanted.intersection(map(fold, row.cells)))
        return matches, row.width >= usual, all(map(str.strip, row.cells[1:usual]))

    header = max(sample, key=merit)
    return Row(header.line, [cell.strip() for cell in header.cells]), merit(header)[0]


def rows_below(
    header: Row | None, rows: Iterator[Row], name: str, request: Request, unit: str
) -> tuple[Row, Iterator[Row]]:
    """What is above the header is a title, unless it is numbers."""
    for row in rows:
        if header and not request.header and row.width:
            return header, chain([row], rows)
        if row.fraction_of_numbers == 1 and row.width > 1:
            raise ValueError(
                f"{name}, {unit} {row.line}: numbers come before any column names; if the table "
                "has no header, say --no-header, and --target with the number of a column"
            )
        if header and row.line >= header.line:
            return header, rows
    raise NoRows(f"{name} has no rows")


class Columns:
    """The places in each row of the features, the targets and the columns with other roles.

    `unit` is what the file numbers, lines or rows. Columns before `first` are known to be empty.
    """

    def __init__(self, header: Row, name: str, request: Request, unit: str, first: int = 0) -> None:
        self.titles, self.name, self.line, self.unit = header.cells, name, header.line, unit
        self.where = f"{name}, {unit} {header.line}" if header.line else name
        self.index = Names(header.cells)
        self.named = [k for k, title in enumerate(self.titles) if title]
        self.width = header.width
        self.targets, self.roles = self._find_targets(request), self._find_roles(request)
        self.categorical = {self._find(c, "check --categorical") for c in request.categorical}
        others = [*self.targets, *self.roles.values()]
        self.features = self._find_features(request, set(others))
        self._refuse_twins([k for k in self.features if k is not None] + others)
        # pandas and R write row names first, under no name.
        self.unnamed = [k for k in range(first + 1, self.width) if not self.titles[k]]
        if not self.titles[first] and request.names is None:
            message = f"{self.where}: column {first + 1} has no name, and is left out"
            warnings.warn(message, stacklevel=1)

    def check_width(self, row: Row) -> None:
        cells, width = row.cells, self.width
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
            if cells[k].strip():
                raise ValueError(
                    f"{self.name}, {self.place(row.line, k)}: {quote(cells[k])} stands in a column "
                    f"with no name; give it one on {self.unit} {self.line}"
                )

    def place(self, line: int, column: int) -> str:
        title = self.titles[column] if column < len(self.titles) else ""
        row = f"{self.unit} {line}, " if line else ""
        return f"{row}column {column + 1}" + (f" ({quote(title)})" if title else "")

    def _find_targets(self, request: Request) -> list[int]:
        titles = [request.target, *request.more_targets] if request.target else []
        if not request.needs_target:
            found = [place for title in titles if (place := self.index.find(title)) is not None]
            return found if len(found) == len(titles) else []
        if not titles:
            raise ValueError(
                f"{self.where}: say which column to predict with --target NAME; {self._choice()}"
            )
        return [self._find(title, "name the one to predict with --target") for title in titles]

    def _find_roles(self, request: Request) -> dict[str, int]:
        """Rows to test on need no weights, and rows to predict for only their offset."""
        optional = {"weights"} if request.is_for_model else set()
        optional |= set() if request.needs_target else {"weights", "event", "strata"}
        return {
            role: self._find(title, f"name the right one with --{role}")
            for role, title in request.roles.items()
            if role not in optional or self.index.find(title) is not None
        }

    def _find_features(self, request: Request, others: set[int]) -> list[int | None]:
        """None stands for a column that the model has left out."""
        features: list[int | None]
        fitted = request.fitted
        is_left_out = [levels == [] for levels in fitted.levels] if fitted else []
        if request.names is None:
            left_out = {self.titles[self._find(c, "check --ignore")] for c in request.ignore}
            features = [k for k in self.named if k not in others and self.titles[k] not in left_out]
            if fitted and len(features) != len(fitted.columns):
                raise ValueError(
                    f"{self.name} has {len(features)} columns of features, but the model has "
                    f"{len(fitted.columns)}; check --target and --ignore"
                )
            if fitted:
                features = [
                    None if out else k for k, out in zip(features, is_left_out, strict=True)
                ]
        else:
            remedy = "the model was fitted with it, so add or rename it"
            features = [
                None if fitted and is_left_out[k] else self._find(title, remedy)
                for k, title in enumerate(request.names)
            ]
        if not features:
            raise ValueError(
                f"{self.where}: there is no column besides the target; check --delimiter"
            )
        return features

    def _find(self, title: str, remedy: str) -> int:
        place = self.index.find(title)
        if place is None or not self.titles[place]:
            raise ValueError(
                f"{self.where}: no column is named {quote(title)}; {remedy}; {self._choice()}"
            )
        return place

    def _choice(self) -> str:
        *titles, last = [self.titles[k] for k in self.named] or [""]  # often the target
        return f"the columns are {listing(titles)}{', ' * bool(titles)}{quote(last)}"

    def _refuse_twins(self, taken: list[int]) -> None:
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
