"""How a table's columns become features: numbers as they are, and text as indicators of levels."""

import re
import unicodedata
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, SupportsFloat

import numpy as np
import scipy.sparse as sp

from farsa.arrays import Array, Indices

# As people, R, pandas, databases and spreadsheets write that a cell has no value.
MISSING = re.compile(r"|NA|<NA>|[Nn]/[Aa]|NaN|nan|NULL|null|\?|#[A-Z/0]+[!?]|#N/A|#NV")
MISSING_LEVEL = ""
MOST_LEVELS = 100_000  # of one column; there are about half as many postcodes in a large country
FEW_LEVELS = 10  # so few are categories even in a table too short to repeat them much
DENSE_GROWTH = 3  # with more features for each column than this, a sparse matrix is the faster


class Categories(NamedTuple):
    """A column of text. `codes` has each row's place among the `levels`, or -1 if it is missing."""

    levels: Sequence[str]
    codes: Array
    declared: bool = True  # to be categories, even if they are numbers or mostly distinct


class Tally(NamedTuple):
    """What some rows of a text column hold. Tallies add up, so that parts share one encoding."""

    levels: frozenset[str]
    filled: int  # the cells that are not missing
    declared: bool
    unlisted: int = 0  # further levels, which were only counted since there are too many

    @classmethod
    def of(cls, column: Categories) -> "Tally":
        counts = np.bincount(column.codes + 1, minlength=1)
        texts = [MISSING_LEVEL, *column.levels]
        levels = frozenset(texts[k] for k in np.flatnonzero(counts).tolist())
        return cls(levels, int(counts[1:].sum()), column.declared)

    @classmethod
    def total(cls, tallies: Iterable["Tally"]) -> "Tally":
        levels, filled, declared, unlisted = zip(*tallies, strict=True)
        return cls(frozenset().union(*levels), sum(filled), any(declared), sum(unlisted))

    def choose_levels(self, where: str, remedy: str) -> list[str]:
        """In code point order; none for names or ids, from which no other row could learn."""
        distinct = len(self.levels - {MISSING_LEVEL}) + self.unlisted
        are_many = distinct > FEW_LEVELS or 2 < distinct == self.filled
        if are_many and 2 * distinct > self.filled and not self.declared:
            found = f"{distinct} different texts in {self.filled} cells, as names or ids do"
            warnings.warn(f"{where} has {found}, and is left out; {remedy}", stacklevel=2)
            return []
        if distinct > MOST_LEVELS:
            raise ValueError(
                f"{where} has {distinct} levels, beyond the limit of {MOST_LEVELS}; merge some, or "
                "leave the column out"
            )
        return sorted(self.levels)


def as_level(text: str) -> str:
    """Without surrounding spaces, and with one spelling for accents, spaces and gaps."""
    text = unicodedata.normalize("NFC", text.strip()).replace("\xa0", " ")
    return MISSING_LEVEL if MISSING.fullmatch(text) else text


@dataclass(frozen=True)
class Encoding:
    """For each of the `columns`, its `levels`: None for numbers, and none if it is left out.

    A level has an indicator, named `column=level`, except for the first of just two. `means`, if
    given, has for each column of numbers the value that fills its missing cells.
    """

    columns: list[str]
    levels: list[list[str] | None]
    means: list[float | None] | None = None

    def __repr__(self) -> str:
        return f"<Encoding of {len(self.columns)} columns as {len(self.groups)} features>"

    @property
    def has_text(self) -> bool:
        return any(levels is not None for levels in self.levels)

    @cached_property
    def feature_names(self) -> list[str]:
        taken = {c for c, levels in zip(self.columns, self.levels, strict=True) if levels is None}
        names = []
        for column, levels in zip(self.columns, self.levels, strict=True):
            if levels is None:
                names.append(column)
            for level in _indicated(levels or []):
                name = f"{column}={level or '(missing)'}"
                while name in taken:  # a column may already be called so
                    name += "'"
                taken.add(name)
                names.append(name)
        return names

    @cached_property
    def groups(self) -> Indices:
        """For each feature, the place of its column."""
        widths = [1 if levels is None else len(_indicated(levels)) for levels in self.levels]
        return np.repeat(np.arange(len(widths)), widths)

    @property
    def is_sparse(self) -> bool:
        return len(self.groups) > DENSE_GROWTH * sum(levels != [] for levels in self.levels)

    def matrix(self, columns: Iterable[Any], height: int, name: str, sparse: bool = False) -> Any:
        """X, from an array or `Categories` for each column; None stands for a column of zeros."""
        shape = height, len(self.groups)
        sparse = sparse or self.is_sparse
        dense, blocks = np.zeros((0, 0) if sparse else shape), []
        starts = np.searchsorted(self.groups, np.arange(len(self.columns) + 1)).tolist()
        for k, column in enumerate(columns):
            start, width = starts[k], starts[k + 1] - starts[k]
            if column is None or not width:
                blocks += [sp.csc_array((height, width))] if sparse and width else []
            elif self.levels[k] is not None:
                features = self._features(k, column, name)
                rows = np.flatnonzero(features >= 0)
                if sparse:
                    entries = np.ones(len(rows)), (rows, features[rows])
                    blocks.append(sp.csc_array(entries, (height, width)))
                else:
                    dense[rows, start + features[rows]] = 1
            elif sparse:
                blocks.append(sp.csc_array(column[:, None], dtype=np.float64))
            else:
                dense[:, start] = column
        return sp.hstack(blocks, "csc") if sparse else dense

    def _features(self, k: int, column: Categories, name: str) -> Indices:
        """For each row, which of the column's indicators is 1, or a negative number for none."""
        levels, texts = self.levels[k] or [], [*column.levels, MISSING_LEVEL]
        places = find_levels(texts, levels)
        codes = np.asarray(column.codes)
        if (is_unseen := (places < 0)[codes]).any():
            unseen = [repr(texts[j] or "(missing)") for j in np.unique(codes[is_unseen])[:6]]
            listed = ", ".join(unseen[:5]) + ", ..." * (len(unseen) > 5)
            warnings.warn(
                f"{name}: column {self.columns[k]!r} has levels that the model has not seen, in "
                f"{is_unseen.sum()} of its rows: {listed}; all its indicators are 0 there",
                stacklevel=2,
            )
        return (places - (len(levels) == 2))[codes]


def find_levels(texts: Sequence[str], levels: Sequence[str]) -> Indices:
    """Each text's place among the levels, or -1. One gap makes pandas write the code 3 as 3.0."""
    place_of = {_without_point(level): k for k, level in enumerate(levels)}
    place_of |= {level: k for k, level in enumerate(levels)}
    places = [place_of.get(text, place_of.get(_without_point(text), -1)) for text in texts]
    return np.array(places, np.intp)


def spell_code(number: SupportsFloat) -> str:
    """The level for a number that is a code."""
    return repr(float(number) + 0.0).removesuffix(".0")


def _without_point(text: str) -> str:
    return text[:-2] if text.endswith(".0") and text[:-2].lstrip("-").isdecimal() else text


def _indicated(levels: list[str]) -> list[str]:
    return levels[1:] if len(levels) == 2 else levels
