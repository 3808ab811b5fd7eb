"""Dask collections whose rows come in the same order whenever they are computed.

Without a client, Dask sorts, joins and shuffles by way of files, to which the partitions are added
as their tasks happen to end. X and y are shuffled separately, even as columns of one frame, so
their rows would no longer match. Here those tasks run one after another.
"""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import dask.array as da
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph

WRITING = "shuffle-partition-"  # how the names of those tasks begin


def ordered_array(array: Any) -> Any:
    graph = array.__dask_graph__()
    if not (turns := _in_turns(graph)):
        return array
    return da.Array(_replaced(graph, turns, array.name), array.name, array.chunks, meta=array)


def ordered_chunks(collection: Any) -> Any:
    """As from `to_delayed`: a list for a frame or series, and for an array an array."""
    if isinstance(collection, da.Array):
        return ordered_array(collection).to_delayed()
    partitions = collection.to_delayed()
    graph = partitions[0].__dask_graph__()  # which they share
    if not (turns := _in_turns(graph)):
        return partitions
    [layer] = partitions[0].__dask_layers__()
    graph = _replaced(graph, turns, layer)
    return [Delayed(partition.key, graph, layer=layer) for partition in partitions]


def _in_turns(graph: Mapping[Any, Any]) -> dict[Any, Any]:
    """The tasks that write, each made to wait for that of the partition before."""
    writers = sorted(
        key for key in graph if isinstance(key, tuple) and str(key[0]).startswith(WRITING)
    )
    return {
        key: (_after, previous, graph[key])
        for previous, key in pairwise(writers)
        if previous[0] == key[0]
    }


def _after(_previous: Any, outcome: Any) -> Any:
    return outcome


def _replaced(graph: Mapping[Any, Any], tasks: dict[Any, Any], layer: str) -> Any:
    return HighLevelGraph.from_collections(layer, {**graph, **tasks})
