"""A value for each block of rows, held where those rows are. Only sums over the blocks come back.

In the arguments of a function, other `Parts` stand for their value on the same block.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from farsa.matrices.base import Costs


class Parts(ABC):
    is_remote = False

    @abstractmethod
    def run(self, function: Callable[..., tuple[Any, Any]], *arguments: Any) -> tuple["Parts", Any]:
        """Of the pair function(value, *arguments), keep the first and sum the second."""

    @abstractmethod
    def map(self, function: Callable[..., Any], *arguments: Any) -> "Parts":
        """Keep function(value, *arguments)."""

    @abstractmethod
    def total(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Sum function(value, *arguments), in a fixed order and tuples entry by entry."""

    @abstractmethod
    def split(self, rows: Any, name: str) -> "Parts":
        """Something with an entry for each row of X, cut into the same blocks."""

    def costs(self, summed: Costs, width: int) -> Costs:
        """What the algorithm should expect, given the sum of the blocks' costs."""
        return summed


def is_dask(given: Any) -> bool:
    return hasattr(given, "__dask_graph__") and hasattr(given, "to_delayed")
