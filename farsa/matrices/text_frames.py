"""Dataframes of pandas and polars: their names, and their text and categorical columns."""

import re
import sys
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from farsa.arrays import REAL_TYPES, Array, is_frame, real_column, row_number, spell
from farsa.matrices.encoding import Categories, Encoding, Tally, as_level, spell_code
from farsa.matrices.frames import is_sparse_frame

NUMBER = re.compile(r"\s*[-+]?(\d[\d,]*\.?\d*|\.\d+)([eE][-+]?\d+)?\s*")


def is_any_frame(given: Any) -> bool:
    return is_frame(given) or isinstance(given, getattr(sys.modules.get("polars"), "DataFrame", ()))


def encode_frame(frame: Any) -> tuple[Any, Encoding | None]:
    """X, and how it came from the columns. A frame of numbers stays as it is."""
    tallies = tally_frame(frame)
    encoding = choose_encoding(list(frame.columns), tallies)
    return frame_matrix(frame, encoding) if encoding and tallies else frame, encoding


def tally_frame(frame: Any) -> dict[int, Tally]:
    """Of the columns that hold text, by their places."""
    tallies = {}
    for k in possible_text(frame):
        values, codes, declared = factorize(_column(frame, k))
        if any(isinstance(v, str) or (declared and not isinstance(v, REAL_TYPES)) for v in values):
            if not declared:
                _refuse_mixture(values, codes, f"column {k} ({frame.columns[k]!r})")
            tallies[k] = Tally.of(as_categories(values, codes, declared))
    return tallies


def possible_text(frame: Any) -> list[int]:
    """The places of the columns whose type allows it."""
    if hasattr(frame, "iloc"):
        return [k for k, dtype in enumerate(frame.dtypes) if dtype.kind in "OU"]
    polars = sys.modules["polars"]
    types = polars.String, polars.Categorical, polars.Enum
    return [k for k, dtype in enumerate(frame.dtypes) if dtype in types]


def choose_encoding(titles: list[Any], tallies: dict[int, Tally]) -> Encoding | None:
    """None for a frame of numbers whose columns have no names of their own."""
    names = list(map(str, titles))
    are_distinct = len(set(names)) == len(names)
    if not tallies and not (are_distinct and all(isinstance(title, str) for title in titles)):
        return None
    if not are_distinct:
        twice = next(name for name in names if names.count(name) > 1)
        raise ValueError(f"X has two columns named {twice!r}; rename one")
    levels: list[list[str] | None] = [None] * len(names)
    for k, tally in tallies.items():
        levels[k] = tally.choose_levels(
            f"X's column {names[k]!r}", "make it categorical to keep it"
        )
    return Encoding(names, levels)


def frame_matrix(frame: Any, encoding: Encoding, places: Sequence[int | None] | None = None) -> Any:
    """`places` has, for each of the encoding's columns, where the frame has it; None leaves 0."""

    def columns() -> Iterator[Array | Categories | None]:
        for k, place in enumerate(range(frame.shape[1]) if places is None else places):
            if place is None or encoding.levels[k] == []:
                yield None
            elif encoding.levels[k] is None:
                yield _numbers(frame, place, encoding.means[k] if encoding.means else None)
            else:
                yield as_categories(*factorize(_column(frame, place)))

    return encoding.matrix(columns(), len(frame), "X", is_sparse_frame(frame))


def factorize(column: Any) -> tuple[list[Any], Array, bool]:
    """Its distinct values, each row's place among them or -1, and whether it is categorical."""
    if not hasattr(column, "iloc"):
        polars, values = sys.modules["polars"], column.drop_nulls().unique(maintain_order=True)
        texts = polars.Enum(values.cast(polars.String))
        codes = column.cast(polars.String).cast(texts).to_physical().cast(polars.Int64)
        declared = column.dtype in (polars.Categorical, polars.Enum)
        return values.to_list(), codes.fill_null(-1).to_numpy(), declared
    try:
        codes, values = column.factorize()
    except TypeError:  # lists and their like, which reading it as numbers will name
        return [], np.full(len(column), -1), False
    return list(values), codes, str(column.dtype).startswith(("category", "dictionary"))


def as_categories(values: Sequence[Any], codes: Array, declared: bool) -> Categories:
    """With the values as levels, of which several may become one, or missing."""
    place_of = {"": -1}
    texts = (spell_code(v) if isinstance(v, float | np.floating) else str(v) for v in values)
    places = [place_of.setdefault(as_level(text), len(place_of) - 1) for text in texts]
    return Categories(list(place_of)[1:], np.array([*places, -1])[codes], declared)


def _column(frame: Any, place: int) -> Any:
    return frame.iloc[:, place] if hasattr(frame, "iloc") else frame.to_series(place)


def _numbers(frame: Any, place: int, mean: float | None) -> Array:
    column, title = _column(frame, place), frame.columns[place]
    if hasattr(column, "iloc"):
        values = real_column(column, "X", place)
    elif column.dtype.is_numeric() or column.dtype.to_python() in (bool, type(None)):
        values = column.cast(float).to_numpy()
    else:
        raise ValueError(f"X must hold numbers in column {place} ({title!r}), not {column.dtype}")
    if mean is not None:
        values = np.where(np.isnan(values), mean, values)
    if not (is_finite := np.isfinite(values)).all():
        row = np.argmin(is_finite)
        raise ValueError(
            f"X has {spell(values[row])} at row {row_number(row)}, column {place} ({title!r}); "
            "drop such rows or fill them in"
        )
    return values


def _refuse_mixture(values: list[Any], codes: Array, where: str) -> None:
    """One typo makes pandas read a measurement as text, which must not become categories."""
    texts = [k for k, value in enumerate(values) if isinstance(value, str) and as_level(value)]
    words = [k for k in texts if not NUMBER.fullmatch(values[k])]
    if len(words) == len(texts) and all(isinstance(value, str) for value in values):
        return
    k = (words or texts or [k for k, value in enumerate(values) if isinstance(value, str)])[0]
    raise ValueError(
        f"X has the text {values[k]!r} at row {row_number(np.argmax(codes == k))}, {where}, which "
        "holds numbers; convert the column to numbers, or make it categorical"
    )
