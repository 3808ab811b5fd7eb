"""A data set in several files, which must agree; a cluster's workers read and keep them."""

import re
import threading
import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from operator import getitem
from typing import Any

import numpy as np
import scipy.sparse as sp

from farsa.arrays import Array
from farsa.cluster.files import hold, stack
from farsa.io.datasets import read_dataset
from farsa.io.reading import Dataset, Names, NoRows, Request, quote

_noting = threading.Lock()  # Python catches warnings for the whole process at once


@dataclass
class Outline:
    """What comes back from reading one file."""

    path: str
    error: ValueError | OSError | None = None
    notes: list[str] = field(default_factory=list)
    shape: tuple[int, int] = (0, 0)
    form: dict[str, Any] = field(default_factory=dict)  # in which the files must agree
    labels: Array | None = None
    names: list[str] | None = None
    target: str | None = None
    variables: dict[str, str] | None = None


def read(paths: list[str], request: Request) -> Dataset:
    """X and y as Dask arrays, with a block for each file that has rows."""
    parts, outlines = hold(partial(_read, request=request), paths)
    for outline in outlines:
        if outline.error:
            raise outline.error
    filled = [pair for pair in zip(parts, outlines, strict=True) if pair[1].shape[0]]
    if not filled:
        raise ValueError(f"{paths[0]} has no rows, nor has any other part")
    _pass_on_notes(outlines)
    first, width = filled[0][1], max(outline.shape[1] for outline in outlines)
    X, y = [], []
    for part, outline in filled:
        height, order = outline.shape[0], _column_order(outline, first)
        _require_alike(outline, first)
        X.append(((height, width), part[0], width, order))
        y.append(((height,), part, 1))
    labels = [outline.labels for outline in outlines if outline.labels is not None]
    return Dataset(
        stack(_aligned, X),
        stack(getitem, y),
        first.form["format"],
        first.names,
        first.target,
        np.unique(np.concatenate(labels)) if labels else None,
        _variables(outlines),
    )


def _read(path: str, request: Request) -> tuple[Any, Outline]:
    with _noting, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            data = read_dataset(path, request)
        except NoRows as error:  # programs that write parts leave one for an empty partition
            return None, Outline(path, notes=[f"{error}, and is left out"])
        except (ValueError, OSError) as error:
            return None, Outline(path, error)
    assert data.y is not None
    form = {"format": data.format, "labels": "text" if data.y.dtype.kind in "OUS" else "numbers"}
    if data.format != "libsvm":  # which leaves out zeros, and so cannot show its width
        form["width"] = data.X.shape[1]
    notes = [str(note.message) for note in caught if note.category is UserWarning]
    labels = np.unique(data.y) if request.response == "classes" else None
    naming = data.names, data.target, data.variables
    return (data.X, data.y), Outline(path, None, notes, data.X.shape, form, labels, *naming)


def _pass_on_notes(outlines: Sequence[Outline]) -> None:
    """Once each, since a thousand parts would otherwise say the same a thousand times."""
    alike = defaultdict(list)
    for outline in outlines:
        for note in outline.notes:
            alike[re.sub(r"^, line \d+", "", note.removeprefix(outline.path))].append(note)
    for first, *others in alike.values():
        more = f" (and so in {len(others)} more of the parts)" if others else ""
        warnings.warn(first + more, stacklevel=3)


def _variables(outlines: Sequence[Outline]) -> dict[str, str] | None:
    """The names that the parts use for X, and those for y."""
    if not (used := [outline.variables for outline in outlines if outline.variables]):
        return None
    return {role: ", ".join(dict.fromkeys(names[role] for names in used)) for role in used[0]}


def _require_alike(outline: Outline, first: Outline) -> None:
    for key, expected in first.form.items():
        if (found := outline.form.get(key)) != expected:
            raise ValueError(
                f"the parts differ in their {key}: {outline.path} has {found}, but {first.path} "
                f"has {expected}"
            )


def _column_order(outline: Outline, first: Outline) -> Array | None:
    """Where a table has each of the first one's columns, unless in the same places."""
    if outline.names is None or first.names is None or outline.names == first.names:
        return None
    order = list(map(Names(outline.names).find, first.names))
    unused = set(range(len(outline.names))).difference(order)
    if None in order:
        fault = f"lacks {quote(first.names[order.index(None)])}"
    elif unused:
        fault = f"also has {quote(outline.names[min(unused)])}"
    elif len(order) > len(outline.names):
        fault = "has one column for two names that differ only in case or spacing"
    else:
        return np.array(order)
    raise ValueError(
        f"the parts differ in their columns: {outline.path} {fault}, unlike {first.path}"
    )


def _aligned(X: Any, width: int, order: Array | None) -> Any:
    if order is not None:
        return X.take(order, axis=1)
    if X.shape[1] == width:
        return X
    return sp.csr_matrix((X.data, X.indices, X.indptr), (X.shape[0], width))
