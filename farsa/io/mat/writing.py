"""Writing .mat files of version 7, and adding to them."""

import re
import struct
from collections.abc import Container, Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from farsa.io.files import StrPath, write_atomically
from farsa.io.mat import version5
from farsa.io.mat.encoding import file_bytes
from farsa.io.mat.header import HEADER, OBJECTS_PLACE, byte_order, read_header, version
from farsa.io.mat.reading import naming_faults, read_undecoded
from farsa.io.mat.values import Budget

LARGEST_VARIABLE = 1 << 31  # bytes, in version 7
NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,62}")


def write_mat(path: StrPath, variables: Mapping[str, Any]) -> None:
    """Write variables so that MATLAB and Octave load them. Only a whole file replaces another.

    Vectors become columns, Python's numbers doubles, dicts structs, and other lists cell arrays.
    """
    encoded = encode(variables)
    with write_atomically(path) as file:
        file.write(encoded)


def append_mat(path: StrPath, variables: Mapping[str, Any]) -> None:
    """Add variables to a file, in place of any with their names. The others stay as they are."""
    added = encode(variables)
    with open(path, "rb") as file:
        header = read_header(file, path)
    if version(header) != "5" or byte_order(header) != byte_order(added[:HEADER]):
        write_mat(path, _convertible(path, variables) | dict(variables))
        return
    with (
        write_atomically(path) as copy,
        open(path, "rb") as file,
        naming_faults(path, version5.FAULTS),
    ):
        copy.write(file.read(HEADER))
        objects = b""
        for name, stored in version5.undecoded(file, byte_order(header), Budget()):
            if not name:
                objects = stored
            elif name not in variables:
                copy.write(stored)
        copy.write(added[HEADER:])
        if objects:  # their insides come last, and the header says where
            place = copy.tell()
            copy.write(objects)
            copy.seek(OBJECTS_PLACE)
            copy.write(struct.pack(f"{byte_order(header)}Q", place))


def _convertible(path: StrPath, replaced: Container[str]) -> dict[str, Any]:
    """The other variables of a file in a format that is not written, if none would change."""
    found = read_undecoded(path, Budget())
    kept = {name: value for name, value in found.items() if name not in replaced}
    if changed := [name for name, value in kept.items() if not _is_written_as_read(value)]:
        raise ValueError(
            f"appending to {path} would convert it to version 7 and change {', '.join(changed)}; "
            "save to another file, or first save this one with -v7 in MATLAB"
        )
    return kept


def _is_written_as_read(value: Any) -> bool:
    if isinstance(value, dict):
        return all(map(_is_written_as_read, value.values()))
    if sp.issparse(value):
        return value.dtype != bool
    if not isinstance(value, np.ndarray):
        return isinstance(value, str)
    if value.dtype != object:
        return value.dtype.kind != "U"  # a matrix of characters
    may_be_structs = all(isinstance(entry, dict) for entry in value.flat)
    return not may_be_structs and all(map(_is_written_as_read, value.flat))


def encode(variables: Mapping[str, Any], compress: bool = True) -> bytes:
    """The bytes of a whole file."""
    try:
        return file_bytes(_fields(variables, ""), compress)
    except struct.error:  # a length has only four bytes
        raise ValueError("a struct or cell array takes more than version 7 holds: 2 GB") from None


def _fields(values: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    for name in values:
        if not (isinstance(name, str) and NAME.fullmatch(name)):
            raise ValueError(
                f"{f'{prefix}{name}'!r} is not a MATLAB name: a letter, then up to 62 letters, "
                "digits or underscores"
            )
    return {name: _storable(value, prefix + name) for name, value in values.items()}


def _storable(value: Any, name: str) -> Any:
    if isinstance(value, Mapping):
        return _fields(value, f"{name}.")
    if isinstance(value, str):
        return value
    if value is None:
        return np.zeros((0, 0))
    if sp.issparse(value):
        _check_size(12 * value.nnz, name)
        # Octave and MATLAB store logical sparse matrices in different ways.
        return sp.csc_matrix(value, dtype=complex if value.dtype.kind == "c" else float, copy=True)
    array = _as_array(value)
    if array.dtype.kind in "biufc":
        _check_size(array.nbytes, name)
        return array
    if array.dtype.kind not in "OU" or not array.ndim:
        raise ValueError(f"{name} is a {type(value).__name__}, which a .mat file cannot hold")
    cells = np.empty(array.shape, object)
    for index in np.ndindex(array.shape):
        cells[index] = _storable(array[index], name)
    return cells


def _as_array(value: Any) -> Any:
    try:
        array = np.asarray(value)
    except ValueError:  # entries of several shapes
        return np.fromiter(value, object)
    if isinstance(value, list | tuple) and array.dtype.kind == "U":
        return np.array(value, object)  # or numbers among strings would become strings
    plain = isinstance(value, int | list | tuple | range)
    return array.astype(float) if plain and array.dtype.kind in "iu" else array


def _check_size(size: int, name: str) -> None:
    if size >= LARGEST_VARIABLE:
        raise ValueError(f"{name} takes {size / 1e9:.1f} GB; a version 7 variable holds 2 GB")
