"""Writing CSV whose text a spreadsheet neither runs as a formula nor turns into a date."""

import codecs
import csv
import re
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import IO, Any

from farsa.io.files import StrPath, write_atomically

MONTH = (
    "jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?"
    "|nov(ember)?|dec(ember)?"
)
FORMULA = r"[\t\r]|\s*[-=+@\uff0b\uff0d\uff1d\uff20]"
NUMBER_OR_DATE = rf"(?=.*\d)([-\d\s.,/:%$€£()+]|(?<=\d)e(?=[-+\d])|[ap]m|{MONTH})+$"
CONVERTED = re.compile(f"{FORMULA}|{NUMBER_OR_DATE}", re.IGNORECASE)


def write_table(path: StrPath, titles: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """With a byte-order mark, without which Excel does not take a file for UTF-8."""
    with write_atomically(path) as file:
        file.write(codecs.BOM_UTF8)
        write_rows(codecs.getwriter("utf-8")(file, "backslashreplace"), titles, rows)


def write_rows(
    stream: IO[str] | codecs.StreamWriter, titles: Sequence[str], rows: Iterable[Sequence[Any]]
) -> None:
    # Quoting all text keeps it in one cell for a spreadsheet that splits at semicolons too.
    writer = csv.writer(stream, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([_protected(cell) for cell in row] for row in chain([titles], rows))


def _protected(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and CONVERTED.match(cell) else cell
