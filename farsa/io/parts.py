"""A data set in several files, which Dask's workers find, read and keep."""

import glob
import os
import threading
import warnings
from dataclasses import dataclass, field
from typing import Any

import dask
import dask.array as da
import numpy as np
import scipy.sparse as sp

from farsa.arrays import Array
from farsa.io.datasets import read_dataset
from farsa.io.reading import Dataset, Request, listing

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


def read_parts(pattern: str, request: Request, protected: list[str]) -> Dataset:
    """X and y as Dask arrays, with the files in the order of their names.

    A relative pattern starts from the caller's folder. None of the files may be `protected`.
    """
    paths = dask.delayed(_find)(pattern, os.getcwd()).compute()
    if not paths:
        raise ValueError(f"{pattern}: the workers find no such file")
    for path in {os.path.realpath(path) for path in paths} & set(map(os.path.realpath, protected)):
        raise ValueError(f"{path} is also an input; write to another file")
    read = dask.persist(*(dask.delayed(_read)(path, request) for path in paths))
    outlines = dask.compute(*(part[2] for part in read))
    first, width = outlines[0], max(outline.shape[1] for outline in outlines)
    for outline in outlines:
        if outline.error:
            raise outline.error
        for note in outline.notes:
            warnings.warn(note, stacklevel=2)
        _require_alike(outline, first)
    X, y = [], []
    for part, outline in zip(read, outlines, strict=True):
        height, block = outline.shape[0], dask.delayed(_widened)(part[0], width)
        X.append(da.from_delayed(block, (height, width), float))
        y.append(da.from_delayed(part[1], (height,), float))
    labels = [outline.labels for outline in outlines if outline.labels is not None]
    return Dataset(
        da.concatenate(X),
        da.concatenate(y),
        first.form["format"],
        first.form["columns"],
        first.form["target"],
        np.unique(np.concatenate(labels)) if labels else None,
    )


def _find(pattern: str, folder: str) -> list[str]:
    if os.path.isfile(literal := os.path.join(folder, pattern)):
        return [literal]
    found = glob.glob(os.path.join(glob.escape(folder), pattern), recursive=True)
    return sorted(filter(os.path.isfile, found))


def _read(path: str, request: Request) -> tuple[Any, Any, Outline]:
    with _noting, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            data = read_dataset(path, request)
        except (ValueError, OSError) as error:
            return None, None, Outline(path, error)
    assert data.y is not None
    form = {"format": data.format, "columns": data.names, "target": data.target}
    form["labels"] = "text" if data.y.dtype.kind in "OUS" else "numbers"
    if data.format != "libsvm":  # which leaves out zeros, and so cannot show its width
        form["width"] = data.X.shape[1]
    notes = [str(note.message) for note in caught if note.category is UserWarning]
    labels = np.unique(data.y) if request.response == "classes" else None
    return data.X, data.y, Outline(path, None, notes, data.X.shape, form, labels)


def _require_alike(outline: Outline, first: Outline) -> None:
    for key, expected in first.form.items():
        if (found := outline.form.get(key)) != expected:
            found, expected = (listing(v) if isinstance(v, list) else v for v in (found, expected))
            raise ValueError(
                f"the parts differ in their {key}: {outline.path} has {found}, but {first.path} "
                f"has {expected}"
            )


def _widened(X: Any, width: int) -> Any:
    if X.shape[1] == width:
        return X
    return sp.csr_matrix((X.data, X.indices, X.indptr), (X.shape[0], width))
