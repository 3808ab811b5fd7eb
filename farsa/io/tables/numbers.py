"""Numbers as tables spell them. One table has one decimal mark, and its cells must show which."""

import math
import re
from dataclasses import dataclass, field

from farsa.io.reading import quote

MARKS = {".": "point", ",": "comma"}
TRUTHS = {"true": 1.0, "false": 0.0}
# Full-width forms, the typographic minus, no-break spaces and the Swiss apostrophe.
TYPED = {code: code - 0xFEE0 for code in range(0xFF0B, 0xFF1A)} | {
    0x2212: "-",
    0x00A0: " ",
    0x202F: " ",
    0x2019: "'",
}


def _spelling(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{other} '])\d{{3}}(?:(?P=gap)\d{{3}})*"
    digits = rf"(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[-+]?(?:{digits})(?:[eE][-+]?\d+)?", re.ASCII)


SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
PLAIN = {mark: re.compile(rf"[-+0-9eE {mark}]*") for mark in ("", *MARKS)}


class Stored(str):
    """The spelling of a cell that a workbook stores as a number, whatever the decimal mark."""


class BadNumber(Exception):
    """Its argument says what is wrong with the cell, and what to do."""


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that it can have."""
    text, values = cell.strip().translate(TYPED), {}
    for mark, spelling in SPELLINGS.items():
        if found := spelling.fullmatch(text):
            digits = text.replace(found["gap"], "") if found["gap"] else text
            values[mark] = float(digits.replace(mark, "."))
    return values


def is_number(cell: str) -> bool:
    """Of a cell without surrounding spaces."""
    return cell.lower() in TRUTHS if cell[:1].isalpha() else bool(readings(cell))


@dataclass
class Numbers:
    """Reads cells, and keeps what they have shown of the decimal mark."""

    delimiter: str
    mark: str
    has_thousands: bool  # then the other mark can only separate them
    evidence: str = "--decimal says otherwise"
    # For each mark, the first cell like 1.234 or 1,234, which was read as a decimal fraction.
    doubts: dict[str, str] = field(default_factory=dict)

    def read_plain(self, cells: list[str]) -> list[float] | None:
        """Many cells at once, unless one of them needs a closer look."""
        if not PLAIN[self.mark].fullmatch("".join(cells)):
            return None
        if self.mark == ",":
            cells = [cell.replace(",", ".") for cell in cells]
        try:
            values = list(map(float, cells))
        except ValueError:
            return None
        return values if math.isfinite(sum(values)) else None

    def read(self, cell: str, place: str) -> float:
        cell = cell.strip()
        if cell.lower() in TRUTHS:
            return TRUTHS[cell.lower()]
        values = readings(cell)
        if not values:
            raise BadNumber(
                f"{quote(cell)} is not a number; write a plain number there or empty it"
            )
        if self.delimiter == "," and not self.mark and "." in cell and "," not in cell:
            values = {".": values["."]} if "." in values else values  # as is usual between commas
        if len(values) == 1:
            (mark,) = values
            if not self.mark:
                self.mark, self.evidence = mark, f"{place} has {quote(cell)}"
            elif mark != self.mark:
                raise BadNumber(
                    f"{quote(cell)} needs a decimal {MARKS[mark]}, but {self.evidence}; "
                    "use one decimal mark throughout"
                )
            self.has_thousands |= "." in cell and "," in cell
        elif self.has_thousands or values["."] == values[","]:
            mark = self.mark or "."
        else:
            mark = min(values, key=lambda mark: abs(values[mark]))
            self.doubts.setdefault(mark, f"{place}: {quote(cell)}")
        if not math.isfinite(values[mark]):
            raise BadNumber(f"{quote(cell)} is too large; rescale the column")
        return values[mark]

    def unsettled(self) -> str | None:
        """Once all is read: what is still ambiguous, if anything."""
        settled = self.mark or ("." if self.delimiter == "," else "")
        for mark, cell in self.doubts.items():
            if mark != settled:
                return (
                    f"{cell} may have a decimal {MARKS[mark]} or a separator of thousands; "
                    "name the decimal mark with --decimal . or --decimal ,"
                )
        return None
