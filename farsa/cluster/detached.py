"""What a worker keeps beside a block of X, stored apart from the block's memory.

A worker that is short of memory writes a block to disk and counts it as freed, which it is only if
nothing else points into it. So a kept value notes where its views of the block lie, and each task
makes them again from the block as it is then. Dask is told the size of the other arrays.
"""

import io
import pickle
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from farsa.arrays import Array


class View(NamedTuple):
    buffer: int  # which of the block's
    offset: int
    shape: tuple[int, ...]
    strides: tuple[int, ...]
    dtype: np.dtype[Any]


class Detached:
    def __init__(self, value: Any, block: Any) -> None:
        file = io.BytesIO()
        pickler = _Pickler(file, _buffers(block))
        pickler.dump(value)
        self.pickled, self.arrays = file.getvalue(), pickler.arrays

    def attach(self, block: Any) -> Any:
        """The value, without a copy of any array."""
        return _Unpickler(io.BytesIO(self.pickled), _buffers(block), self.arrays).load()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.pickled, self.arrays = state["pickled"], list(map(aligned, state["arrays"]))

    def __sizeof__(self) -> int:
        owners = {id(owner): owner.nbytes for owner in map(_owner, self.arrays)}
        return len(self.pickled) + sum(owners.values())


def aligned(value: Any) -> Any:
    """An array comes back from disk at any address, which the kernels cannot read."""
    return value.copy("K") if isinstance(value, np.ndarray) and not value.flags.aligned else value


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """It leaves out every array, in favour of a `View` or of a place in `arrays`."""

    def __init__(self, file: io.BytesIO, buffers: list[Array]) -> None:
        super().__init__(file)
        self.spans = [(buffer.ctypes.data, buffer.nbytes) for buffer in buffers]
        self.arrays: list[Array] = []
        self.places: dict[int, int] = {}

    def persistent_id(self, part: Any) -> View | int | None:
        if not isinstance(part, np.ndarray):
            return None
        for buffer, (start, length) in enumerate(self.spans):
            if 0 <= (offset := part.ctypes.data - start) < length:
                return View(buffer, offset, part.shape, part.strides, part.dtype)
        if id(part) not in self.places:
            self.places[id(part)] = len(self.arrays)
            self.arrays.append(part)
        return self.places[id(part)]


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, buffers: list[Array], arrays: list[Array]) -> None:
        super().__init__(file)
        self.buffers, self.arrays = buffers, arrays

    def persistent_load(self, part: View | int) -> Array:
        if isinstance(part, int):
            return self.arrays[part]
        buffer = self.buffers[part.buffer]
        return np.ndarray(part.shape, part.dtype, buffer, part.offset, part.strides)


def _buffers(block: Any) -> list[Array]:
    """Its stretches of memory. Only contiguous ones come back from disk with the same layout."""
    arrays = block.arrays if isinstance(block, Detached) else [block]
    return [array.ravel("K") for array in arrays if type(array) is np.ndarray and array.flags.forc]


def _owner(array: Array) -> Array:
    """The array whose memory this one keeps alive."""
    return _owner(array.base) if isinstance(array.base, np.ndarray) else array
