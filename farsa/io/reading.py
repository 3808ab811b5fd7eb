"""What every reader of data takes and returns, and how names are matched."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from farsa.arrays import Array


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


class Dataset(NamedTuple):
    X: Any
    y: Array | None
    format: str
    names: list[str] | None = None
    target: str | None = None
    classes: Array | None = None  # of a y that is not at hand
    variables: dict[str, str] | None = None  # of a .mat or .npz file: the "matrix" and "target"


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
