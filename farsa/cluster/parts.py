"""The user's X and vectors as `Parts`, whether they are in this process or Dask's."""

from collections.abc import Callable
from typing import Any

from farsa.cluster.interface import Parts, is_dask

__all__ = ["Parts", "Whole", "as_parts", "is_dask"]


class Whole(Parts):
    """All rows as one block, in this process."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def run(self, function: Callable[..., tuple[Any, Any]], *arguments: Any) -> tuple[Parts, Any]:
        kept, summand = function(self.value, *_unwrapped(arguments))
        return Whole(kept), summand

    def map(self, function: Callable[..., Any], *arguments: Any) -> Parts:
        return Whole(function(self.value, *_unwrapped(arguments)))

    def total(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return function(self.value, *_unwrapped(arguments))

    def split(self, rows: Any, name: str) -> Parts:
        return rows if isinstance(rows, Parts) else Whole(rows)


def _unwrapped(arguments: tuple[Any, ...]) -> list[Any]:
    return [a.value if type(a) is Whole else a for a in arguments]


def as_parts(X: Any, **vectors: Any) -> list[Parts]:
    """X in blocks of rows, and the vectors cut to match."""
    if isinstance(X, Parts):
        return [X, *(X.split(given, name) for name, given in vectors.items())]
    if not is_dask(X):
        return [Whole(X), *map(Whole, vectors.values())]
    from farsa.cluster.blocks import spread_rows  # it needs the extra

    return spread_rows(X, vectors)
