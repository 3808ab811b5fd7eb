"""A sheet of an .xlsx workbook. openpyxl reads the cells, after a check of what it would miss."""

import datetime
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from typing import Any
from xml.etree.ElementTree import ParseError
from xml.parsers import expat

from farsa.io import memory
from farsa.io.files import StrPath
from farsa.io.reading import Names, Request, listing, quote
from farsa.io.tables.header import Columns, Row, find_header, rows_below
from farsa.io.tables.lines import SAMPLE_LINES
from farsa.io.tables.numbers import Stored
from farsa.io.tables.survey import MOST_CELLS, MOST_ROWS, Refusal, Survey
from farsa.io.tables.table import Collector, Table
from farsa.matrices.encoding import spell_code

MOST_BYTES = 10**9  # unpacked; about what `MOST_CELLS` cells take
MOST_GROWTH, SMALL_BYTES = 100, 4 << 20  # a real sheet, which numbers its cells, packs 20 to 1
WHOLE_BYTES = 32  # of memory, for each byte of the parts that openpyxl reads whole
FAULTS = (zipfile.BadZipFile, zlib.error, expat.ExpatError, ParseError, EOFError, OSError)
FAULTS_OF_CONTENT = (LookupError, TypeError, ValueError, AttributeError, RuntimeError)


def read_workbook(path: StrPath, name: str, request: Request) -> Table:
    """The sheet asked for, or else the first visible one that has the most of the names wanted."""
    try:
        import openpyxl
    except ImportError:
        raise ValueError(
            f"{name}: a workbook needs openpyxl: install farsa's extra `tables`"
        ) from None
    with open(path, "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                _check_sizes(archive)
            with warnings.catch_warnings():
                warnings.simplefilter(
                    "ignore"
                )  # about styles and the like, which it would not save
                book = openpyxl.load_workbook(
                    file, read_only=True, data_only=True, keep_links=False
                )
        except Refusal as error:
            raise ValueError(f"{name}: {error}") from None
        except (*FAULTS, *FAULTS_OF_CONTENT) as error:
            raise ValueError(f"{name}: a damaged or cut workbook: {error}") from None
        with closing(book):
            sheet = _choose_sheet(book, name, request)
            return sheet.read(request)


def _check_sizes(archive: zipfile.ZipFile) -> None:
    """By the sizes that the archive states, beyond which Python unpacks nothing."""
    parts = [part for part in archive.infolist() if not part.filename.startswith("xl/media/")]
    for part in parts:
        if part.file_size > max(SMALL_BYTES, MOST_GROWTH * part.compress_size):
            raise Refusal(
                f"{part.filename} expands to {memory.spell(part.file_size)}, beyond the limit of "
                f"{MOST_GROWTH} times its packed size"
            )
    most, size = min(MOST_BYTES, memory.available()), sum(part.file_size for part in parts)
    if size > most:
        raise Refusal(
            f"it expands to {memory.spell(size)}, beyond the limit of {memory.spell(most)}; "
            "save the sheet as CSV"
        )
    whole = sum(
        part.file_size
        for part in parts
        if not re.match("xl/(worksheets|calc|pivot)", part.filename)
    )
    if WHOLE_BYTES * whole > (most := memory.available()):
        raise Refusal(
            f"its texts and styles expand beyond the {memory.spell(most)} of memory available"
        )


def _choose_sheet(book: Any, name: str, request: Request) -> "Sheet":
    titles = [sheet.title for sheet in book.worksheets]
    if request.sheet is not None:
        place = Names(titles).find(request.sheet)
        if place is None and request.sheet.isdecimal() and 0 < int(request.sheet) <= len(titles):
            place = int(request.sheet) - 1
        if place is None:
            raise ValueError(
                f"{name} has no sheet {quote(request.sheet)}; check --sheet; the sheets are "
                f"{listing(titles)}"
            )
        return Sheet(book.worksheets[place], name, request)
    visible = [Sheet(s, name, request) for s in book.worksheets if s.sheet_state == "visible"]
    if not (filled := [sheet for sheet in visible if sheet.header]):
        raise ValueError(f"{name} has no visible sheet with rows")
    chosen = max(filled, key=lambda sheet: sheet.matches)
    if others := [sheet.title for sheet in filled if sheet is not chosen]:
        message = (
            f"the sheet {quote(chosen.title)} is read; --sheet chooses among {listing(others)}"
        )
        warnings.warn(f"{name}: {message}", stacklevel=1)
    return chosen


class Sheet:
    def __init__(self, sheet: Any, file: str, request: Request) -> None:
        self.sheet, self.title = sheet, sheet.title
        self.name = f"{file}, sheet {quote(sheet.title)}"
        sheet.reset_dimensions()  # some programs state them wrongly, which would cut rows off
        self.survey = self._survey(rows=10 * SAMPLE_LINES)
        with closing(self._rows(self.survey.last_row)) as rows:
            sample = list(islice((row for row in rows if row.width), SAMPLE_LINES))
        self.header: Row | None
        self.header, self.matches = find_header(sample, request) if sample else (None, 0)

    def read(self, request: Request) -> Table:
        self.survey = survey = self._survey(rows=MOST_ROWS + 1)
        with closing(self._rows(survey.last_row)) as all_rows:
            header, rows = rows_below(self.header, all_rows, self.name, request, "row")
            if header.width * survey.last_row > MOST_CELLS:
                raise ValueError(
                    f"{self.name}: its {survey.last_row} rows of {header.width} columns are beyond "
                    f"the limit of {MOST_CELLS} cells; save the sheet as CSV"
                )
            first = min(survey.first_column, header.width - 1)
            collector = Collector(Columns(header, self.name, request, "row", first), request)
            survey.check_formulas(collector)
            if survey.hidden:
                message = "its hidden or filtered rows and columns are read like the others"
                warnings.warn(f"{self.name}: {message}", stacklevel=1)
            for line, cells in rows:
                collector.add_row(Row(line, cells + [""] * (header.width - len(cells))))
        return collector.finish()

    def _survey(self, rows: int) -> Survey:
        try:
            with self.sheet._get_source() as source:
                return Survey(source, rows)
        except Refusal as error:
            raise ValueError(f"{self.name}: {error}") from None
        except (*FAULTS, *FAULTS_OF_CONTENT) as error:
            raise ValueError(f"{self.name} is damaged: {error}") from None

    def _rows(self, last: int) -> Any:
        """A merged cell stores its value once, but shows it in each of its rows."""
        merged: dict[int, tuple[int, str]] = {}  # by column, the last row and the text
        for line, values in enumerate(self._values(last), 1):
            cells = list(map(_spell, values))
            for column, stop in self.survey.merges.get(line, ()):
                merged[column] = stop, cells[column] if column < len(cells) else ""
            merged = {column: pair for column, pair in merged.items() if pair[0] >= line}
            for column, (_, text) in merged.items():
                cells += [""] * (column + 1 - len(cells))
                cells[column] = text
            yield Row(line, cells)

    def _values(self, last: int) -> Iterator[Any]:
        try:
            with closing(self.sheet.iter_rows(values_only=True)) as rows:
                yield from islice(rows, last)
        except (*FAULTS, *FAULTS_OF_CONTENT, OverflowError) as error:
            raise ValueError(f"{self.name} is damaged: {error}") from None


def _spell(value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return str(value)
    if isinstance(value, int | float):
        return Stored(value if isinstance(value, int) else spell_code(value))
    return str(value).removesuffix(" 00:00:00" if isinstance(value, datetime.datetime) else "")
