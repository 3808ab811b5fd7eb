"""One column's cells as floats: a number as it is, a text as its place among the levels."""

import math
import re
import warnings
from typing import Literal, NoReturn

import numpy as np

from farsa.arrays import Array
from farsa.io.reading import fold, quote
from farsa.io.tables.header import Columns
from farsa.io.tables.numbers import BadNumber, Numbers, Stored, is_number, readings
from farsa.matrices.encoding import FEW_LEVELS, MOST_LEVELS, as_level

Content = Literal["numbers", "text"]

LONGEST_LABEL = 1000
LEVEL_BYTES = 300  # that Python takes to keep a level, beside its characters
DIGITS = r"[-+\u2212]?\s?\d[\d.,'\s]*"
CURRENCY = r"[$€£¥₹]"
FORMATTED = re.compile(
    rf"[-+\u2212]?{CURRENCY}\s?{DIGITS}|{DIGITS}(%|{CURRENCY}|-)|\({CURRENCY}?{DIGITS}\)"
)
WITH_UNIT = re.compile(rf"{DIGITS}(\D+\d?)")
DATE = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{1,4}([ T].*)?|\d+:\d\d.*")


class Column:
    """`holds` is given where it must hold numbers, or text; otherwise its first cell decides."""

    def __init__(
        self, columns: Columns, place: int, numbers: Numbers, holds: Content | None, is_free: bool
    ) -> None:
        self.columns, self.place, self.numbers = columns, place, numbers
        self.title = columns.titles[place]
        self.holds, self.is_declared = holds, holds is not None
        self.is_free = is_free  # a feature, which the user may leave out or call categorical
        self.first = 0, ""  # the line and the cell that decided
        self.has_gaps = False
        self.is_plain = True  # all its numbers are spelled as Python spells them
        self.codes: dict[str, int] = {}  # of the levels
        self.lines: list[int] = []  # on which they first stand
        self.size = 0  # bytes

    def read(self, cell: str, line: int) -> float:
        """NaN for a missing cell."""
        if self.holds == "numbers" and (plain := self.numbers.read_plain([cell])):
            return plain[0]
        if (code := self.codes.get(cell)) is not None:
            return code
        if not (text := as_level(cell)):
            self.has_gaps = True
            return math.nan
        if not self.is_declared and text not in self.codes:
            self.expect("numbers" if is_number(text) else "text", text, line)
        if self.holds == "text":
            return self._code(text, line)
        if isinstance(cell, Stored) and math.isfinite(number := float(cell)):
            return number
        number = self._number(text, line)
        self.is_plain &= self.numbers.read_plain([cell]) is not None or bool(self.numbers.doubts)
        return number

    def expect(self, content: Content, cell: str, line: int) -> None:
        """A mixture is refused, so that a typo never turns a measurement into categories."""
        if self.holds is None:
            self.holds, self.first = content, (line, cell)
        elif self.holds != content:
            pair = self.first, (line, cell)
            (text_line, text), (number_line, number) = pair if self.holds == "text" else pair[::-1]
            self.refuse(
                text_line,
                f"{quote(text)} is not a number, unlike {quote(number)} on {self.columns.unit} "
                f"{number_line}; mend or empty the wrong one",
            )

    def check_levels(self) -> None:
        """Measurements that are all formatted alike are text to us, but not to the user."""
        if self.is_declared or not (levels := list(self.codes)):
            return
        units = {found and found[1].strip() for found in map(WITH_UNIT.fullmatch, levels[:1000])}
        has_unit = len(units) == 1 and None not in units
        if all(map(FORMATTED.fullmatch, levels)) or (has_unit and len(levels) > FEW_LEVELS):
            self.refuse(self.lines[0], f"{quote(levels[0])} is not a number; write plain numbers")
        if has_unit or all(map(DATE.fullmatch, levels)):
            message = f"cells such as {quote(levels[0])} count as text, not as numbers"
            warnings.warn(f"{self._where(self.lines[0])}: {message}", stacklevel=1)

    def check_labels(self) -> None:
        spelled: dict[str, str] = {}
        for label, line in zip(self.codes, self.lines, strict=True):
            # A stray quotation mark would otherwise swallow rows into one label.
            if len(label) > LONGEST_LABEL or {"\n", "\r"} & set(label):
                self.refuse(line, f"{quote(label)} is not a label; write the class there")
        if (code := self.codes.get(self.title)) is not None:
            message = "this may be the header again, but counts as a class"
            warnings.warn(f"{self._where(self.lines[code])}: {message}", stacklevel=1)
        for label, line in zip(self.codes, self.lines, strict=True):
            if (earlier := spelled.setdefault(fold(label), label)) != label:
                message = f"{quote(label)} and {quote(earlier)} count as different classes"
                warnings.warn(f"{self._where(line)}: {message}", stacklevel=1)
                break

    def convert_if_numbers(self, values: Array) -> None:
        """Class labels are numbers if all of them are."""
        if self.codes and all(map(readings, self.codes)):
            numbers = np.array([*map(self._number, self.codes, self.lines), np.nan])
            values[:] = numbers[np.nan_to_num(values, nan=-1).astype(np.intp)]
            self.holds, self.codes, self.lines = "numbers", {}, []

    def refuse(self, line: int, fault: str) -> NoReturn:
        title = quote(self.title)
        others = f", or say --categorical {title} if it holds categories, or --ignore {title}"
        raise ValueError(f"{self._where(line)}: {fault}{others * self.is_free}")

    def _code(self, text: str, line: int) -> int:
        if (code := self.codes.get(text)) is not None:
            return code
        if len(self.codes) < MOST_LEVELS:
            self.lines.append(line)
            self.size += LEVEL_BYTES + 4 * len(text)
            return self.codes.setdefault(text, len(self.codes))
        if self.is_declared:
            remedy = "merge some, or leave it out"
            if self.place in self.columns.targets:
                remedy = "for a measurement, choose --loss least-squares"
            fault = f"the column has more levels than the limit of {MOST_LEVELS}; {remedy}"
            raise ValueError(f"{self._where(line)}: {fault}")
        # Enough to count levels by, which tells ids from too many categories. It fits a double.
        return MOST_LEVELS + hash(text) % 2**52

    def _number(self, text: str, line: int) -> float:
        try:
            return self.numbers.read(text, self.columns.place(line, self.place))
        except BadNumber as error:
            fault = str(error)
        self.refuse(line, fault)

    def _where(self, line: int) -> str:
        return f"{self.columns.name}, {self.columns.place(line, self.place)}"
