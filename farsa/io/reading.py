"""What every reader of data takes and returns, and how names are matched."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from farsa.arrays import Array
from farsa.matrices.encoding import Encoding

ROLES = ("weights", "offset", "event", "strata")  # of columns that are neither target nor feature

OCTAVE_FORMATS = {b"# Created by Octave": "text", b"Octave-1-": "binary"}  # by their first bytes


@dataclass(frozen=True)
class Request:
    """What to take from a file, and what the user has said about its form."""

    target: str | None = None
    needs_target: bool = True
    # "classes" are numbers if all of them are, and otherwise text.
    response: Literal["numbers", "text", "classes"] = "classes"
    names: Sequence[str] | None = None  # a table's features, in this order; by default all others
    ignore: Sequence[str] = ()
    format: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool = True
    zero_based: bool = False
    matrix: str | None = None
    transpose: bool = False
    sheet: str | None = None
    more_targets: Sequence[str] = ()
    roles: Mapping[str, str] = field(default_factory=dict)  # the column for some of `ROLES`
    event_value: str | None = None  # marks an event, where that column is not 0 and 1
    categorical: Sequence[str] = ()
    missing: Literal["drop", "mean", "error"] = "drop"
    fitted: Encoding | None = None  # that of the model for which the rows are read
    is_for_model: bool = False  # then the features are numbers, unless `fitted` says otherwise
    keeps_rows: bool = False  # all of them, with NaN for a missing number


class Dataset(NamedTuple):
    X: Any
    y: Array | None
    format: str
    names: list[str] | None = None
    target: str | None = None
    classes: Array | None = None  # of a y that is not at hand
    variables: dict[str, str] | None = None  # of a .mat or .npz file: the "matrix" and "target"
    roles: Mapping[str, Array] = {}
    targets: list[str] | None = None  # the names of y's columns, if it has several
    encoding: Encoding | None = None  # of a table
    lines: Array | None = None  # on which a table's rows begin
    is_known: Array | None = None  # with `keeps_rows`, the rows whose outcome is not missing


class NoRows(ValueError):
    """A text file that is well formed, but empty."""


class Names:
    """Finds a name as it is, or else as the only one that differs just in case or spacing."""

    def __init__(self, names: Iterable[str]) -> None:
        self.exact: dict[str, int] = {}
        self.loose: dict[str, int | None] = {}
        for place, name in enumerate(names):
            self.exact[name] = place
            key = fold(name)
            self.loose[key] = None if key in self.loose else place

    def find(self, name: str) -> int | None:
        return self.exact[name] if name in self.exact else self.loose.get(fold(name))


def fold(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def quote(text: Any) -> str:
    return repr(f"{text[:40]}..." if isinstance(text, str) and len(text) > 43 else text)


def listing(items: Sequence[Any], most: int = 12) -> str:
    return ", ".join(map(quote, items[:most])) + ", ..." * (len(items) > most)
