"""Files that Dask's workers find, read and keep."""

import glob
import os
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import dask
import dask.array as da


def find(pattern: str) -> list[str]:
    """The files that the workers see, by name. A relative pattern starts from our own folder."""
    paths = dask.delayed(_find)(os.path.expanduser(pattern), os.getcwd()).compute()
    if not paths:
        raise ValueError(f"{pattern}: the workers find no such file")
    return paths


def hold(function: Callable[[Any], tuple[Any, Any]], parts: Iterable[Any]) -> tuple[Any, Any]:
    """Of the pair function(part), the workers keep the first and send back the second."""
    pairs = dask.persist(*map(dask.delayed(function), parts))
    return [pair[0] for pair in pairs], dask.compute(*(pair[1] for pair in pairs))


def stack(
    function: Callable[..., Any], parts: Sequence[tuple[Any, ...]], dtype: Any = float
) -> Any:
    """A Dask array. Each part has the shape of a block, then the arguments that make it."""
    blocks = [da.from_delayed(dask.delayed(function)(*given), s, dtype) for s, *given in parts]
    return da.concatenate(blocks)


def _find(pattern: str, folder: str) -> list[str]:
    if os.path.isfile(literal := os.path.join(folder, pattern)):
        return [literal]
    found = glob.glob(os.path.join(glob.escape(folder), pattern), recursive=True)
    return sorted(filter(os.path.isfile, found))
