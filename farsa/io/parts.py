"""A data set in several files, which must agree; a cluster's workers read and keep them."""

import copy
import re
import threading
import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from farsa.arrays import Array
from farsa.cluster.files import hold, stack
from farsa.io.datasets import read_source
from farsa.io.reading import Dataset, Names, NoRows, Request, quote
from farsa.io.tables import prepare
from farsa.io.tables.column import Column
from farsa.io.tables.table import Table
from farsa.matrices.encoding import Encoding

_noting = threading.Lock()  # Python catches warnings for the whole process at once


@dataclass
class Outline:
    """What comes back from one file."""

    path: str
    shape: tuple[int, int] = (0, 0)
    form: dict[str, Any] = field(default_factory=dict)  # in which the files must agree
    data: Dataset | None = None  # without its rows
    features: list[tuple[str, str | None, tuple[int, str]]] | None = None  # of a table not encoded


def read(paths: list[str], name: str, request: Request) -> Dataset:
    """X, y and the roles as Dask arrays, with a block for each file that has rows."""
    parts, outlines = _filled(paths, *_step(partial(_read, request), paths, paths))
    if outlines[0].features is not None:
        parts, outlines = _filled(paths, *_encode_tables(parts, outlines, name, request))
    found = [outline.data for outline in outlines if outline.data]
    first, width = found[0], max(outline.shape[1] for outline in outlines)
    heights = [outline.shape[0] for outline in outlines]
    blocks = [((height, width), part, width) for height, part in zip(heights, parts, strict=True)]

    def stacked(role: str | None, *shape: int) -> Any:
        pairs = zip(heights, parts, strict=True)
        return stack(_vector, [((height, *shape), part, role) for height, part in pairs])

    labels = [data.classes for data in found if data.classes is not None]
    return first._replace(
        X=stack(_widened, blocks),
        y=stacked(None, *outlines[0].form["responses"]),
        roles={role: stacked(role) for role in first.roles},
        classes=np.unique(np.concatenate(labels)) if labels else None,
        variables=_variables(found),
    )


def _step(function: Any, parts: Sequence[Any], paths: Sequence[str]) -> tuple[Any, list[Any]]:
    """As `hold`, with the workers' errors raised and their notes given here."""
    kept, answers = hold(partial(_watched, function), parts)
    for answer, _ in answers:
        if isinstance(answer, Exception):
            raise answer
    alike = defaultdict(list)  # a thousand parts would otherwise say the same a thousand times
    for path, (_, notes) in zip(paths, answers, strict=True):
        for note in notes:
            alike[re.sub(r"^, line \d+", "", note.removeprefix(path))].append(note)
    for first, *others in alike.values():
        more = f" (and so in {len(others)} more of the parts)" if others else ""
        warnings.warn(first + more, stacklevel=3)
    return kept, [answer for answer, _ in answers]


def _watched(function: Callable[[Any], tuple[Any, Any]], part: Any) -> tuple[Any, Any]:
    with _noting, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            kept, answer = function(part)
        except (ValueError, OSError) as error:
            kept, answer = None, error
    notes = [str(note.message) for note in caught if note.category is UserWarning]
    is_empty = isinstance(answer, Outline) and answer.form == {}  # then nothing else matters
    return kept, (answer, notes[-1:] if is_empty else notes)


def _read(request: Request, path: str) -> tuple[Any, Outline]:
    try:
        data = read_source(path, request)
    except NoRows as error:  # programs that write parts leave one for an empty partition
        warnings.warn(f"{error}, and is left out", stacklevel=1)
        return None, Outline(path)
    if not isinstance(data, Table):
        return _outlined(path, data, request)
    features = [(column.title, column.holds, column.first) for column in data.features]
    form = {"format": f"{data.format} of columns" if data.variables else data.format}
    return data, Outline(path, (len(data.lines), len(features)), form, None, features)  # type: ignore[arg-type]


def _outlined(path: str, data: Dataset, request: Request) -> tuple[Any, Outline]:
    assert data.y is not None
    form: dict[str, Any] = {"format": data.format, "responses": data.y.shape[1:]}
    form["labels"] = "text" if data.y.dtype.kind in "OUS" else "numbers"
    if data.format != "libsvm":  # which leaves out zeros, and so cannot show its width
        form["width"] = data.X.shape[1]
    labels = np.unique(data.y) if request.response == "classes" else None
    bare = data._replace(X=None, y=None, classes=labels, lines=None)
    bare = bare._replace(roles=dict.fromkeys(data.roles, np.empty(0)))
    return (data.X, data.y, dict(data.roles)), Outline(path, data.X.shape, form, bare)


def _filled(paths: list[str], parts: Any, outlines: list[Outline]) -> tuple[Any, list[Outline]]:
    """Those with rows, which must be alike."""
    filled = [k for k, outline in enumerate(outlines) if outline.shape[0]]
    if not filled:
        raise ValueError(f"{paths[0]} has no rows, nor has any other part")
    first = outlines[filled[0]]
    for outline in (outlines[k] for k in filled):
        for key, expected in first.form.items():
            if (found := outline.form.get(key)) != expected:
                raise ValueError(
                    f"the parts differ in their {key}: {outline.path} has {found}, but "
                    f"{first.path} has {expected}"
                )
    return [parts[k] for k in filled], [outlines[k] for k in filled]


def _encode_tables(
    tables: Sequence[Any], outlines: list[Outline], name: str, request: Request
) -> tuple[Any, list[Outline]]:
    """With one encoding, chosen from the levels and the means of all rows."""
    paths, titles = [outline.path for outline in outlines], _titles(outlines[0])
    orders = [_column_order(outline, outlines[0]) for outline in outlines]
    has_text = _find_text(outlines, orders)
    given = list(zip(tables, orders, paths, strict=True))
    masks, summaries = _step(partial(_summarise, has_text, request), given, paths)
    encoding = prepare.choose_encoding(summaries, titles, name, request)
    masked = [(*each, mask) for each, mask in zip(given, masks, strict=True)]
    return _step(partial(_encode, has_text, encoding, request), masked, paths)


def _summarise(has_text: list[bool], request: Request, given: Any) -> tuple[Any, prepare.Summary]:
    table, order, _ = given
    summary = prepare.summarise(_aligned(table, order, has_text), request)
    return summary.is_kept, summary._replace(is_kept=None)


def _encode(has_text: list[bool], encoding: Encoding, request: Request, given: Any) -> Any:
    table, order, path, is_kept = given
    data = prepare.encode(_aligned(table, order, has_text), is_kept, encoding, request)
    return _outlined(path, data, request)


def _aligned(table: Table, order: Array, has_text: list[bool]) -> Table:
    """A copy, since Dask may run a step twice. An empty column takes its type from others."""
    features: list[Column] = [copy.copy(table.features[k]) for k in order]
    for column, is_text in zip(features, has_text, strict=True):
        column.holds = "text" if is_text else "numbers"
    return replace(table, features=features, values=table.values.take(order, axis=1))


def _find_text(outlines: list[Outline], orders: list[Array]) -> list[bool]:
    has_text = []
    for places in zip(*orders, strict=True):
        found = {}
        for outline, place in zip(outlines[::-1], places[::-1], strict=True):
            title, holds, (line, cell) = (outline.features or [])[place]
            found[holds] = outline.path + (f" ({quote(cell)} on line {line})" if line else "")
        if "text" in found and "numbers" in found:
            raise ValueError(
                f"the column {quote(title)} has text in {found['text']}, but numbers in "
                f"{found['numbers']}; mend it, or say --categorical {quote(title)}"
            )
        has_text.append("text" in found)
    return has_text


def _titles(outline: Outline) -> list[str]:
    return [title for title, *_ in outline.features or ()]


def _column_order(outline: Outline, first: Outline) -> Array:
    """Where a table has each of the first one's columns."""
    titles, wanted = _titles(outline), _titles(first)
    order = list(map(Names(titles).find, wanted))
    unused = set(range(len(titles))).difference(order)
    if None in order:
        fault = f"lacks {quote(wanted[order.index(None)])}"
    elif unused:
        fault = f"also has {quote(titles[min(unused)])}"
    elif len(order) > len(titles):
        fault = "has one column for two names that differ only in case or spacing"
    else:
        return np.array(order)
    raise ValueError(
        f"the parts differ in their columns: {outline.path} {fault}, unlike {first.path}"
    )


def _variables(found: Sequence[Dataset]) -> dict[str, str] | None:
    """The names that the parts use for X, and those for y."""
    if not (used := [data.variables for data in found if data.variables]):
        return None
    return {role: ", ".join(dict.fromkeys(names[role] for names in used)) for role in used[0]}


def _widened(part: Any, width: int) -> Any:
    X = part[0]
    return (
        X
        if X.shape[1] == width
        else sp.csr_array((X.data, X.indices, X.indptr), (X.shape[0], width))
    )


def _vector(part: Any, role: str | None) -> Any:
    return part[1] if role is None else part[2][role]
