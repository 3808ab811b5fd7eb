"""The bytes of a .mat file of version 7, for MATLAB's values in the forms that `read_mat` gives.

SciPy's writer gives the length of a text in characters but stores it in UTF-8, so Octave cuts
short any text beyond ASCII. Here text is in UTF-16, as MATLAB and Octave write it.
"""

import struct
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from farsa.arrays import Array
from farsa.io.mat import version5 as codes

HEADER = b"MATLAB 5.0 MAT-file, written by farsa".ljust(116) + bytes(8) + b"\0\x01IM"
UTF16, FIELD_WIDTH = 17, 64  # an element's type; the bytes for each field's name
TYPES = {dtype: code for code, dtype in reversed(codes.STORED.items())}
CLASSES = {dtype: code for code, dtype in codes.NUMERIC.items()}


def file_bytes(variables: Mapping[str, Any], compress: bool) -> bytes:
    parts = [HEADER]
    for name, value in variables.items():
        stored = _matrix(value, name)
        if compress:  # this element alone is not padded
            stored = zlib.compress(stored)
            parts.append(struct.pack("<II", codes.COMPRESSED, len(stored)))
        parts.append(stored)
    return b"".join(parts)


def _matrix(value: Any, name: str = "") -> bytes:
    flags, shape, parts = _contents(value)
    room = max(value.nnz, 1) if sp.issparse(value) else 0
    heading = _numbers(np.array([flags, room], "u4")), _numbers(np.array(shape, "i4"))
    body = b"".join([*heading, _element(TYPES["i1"], name.encode()), *parts])
    return _element(codes.MATRIX, body)


def _contents(value: Any) -> tuple[int, tuple[int, ...], list[bytes]]:
    """Its flags with its class, its shape, and the elements after its name."""
    if isinstance(value, str):
        units = value.encode("utf-16-le", "surrogatepass")
        return codes.CHAR, (min(len(units), 1), len(units) // 2), [_element(UTF16, units)]
    if isinstance(value, dict):
        width = struct.pack("<HHi", codes.INT32, 4, FIELD_WIDTH)  # MATLAB wants it in the tag
        names = b"".join(field.encode().ljust(FIELD_WIDTH, b"\0") for field in value)
        fields = map(_matrix, value.values())
        return codes.STRUCT, (1, 1), [width, _element(TYPES["i1"], names), *fields]
    if sp.issparse(value):
        value.sum_duplicates()  # which also sorts the rows, as MATLAB assumes
        flags, entries = _entries(value.data)
        indices = [_numbers(array.astype("i4")) for array in (value.indices, value.indptr)]
        return codes.SPARSE | (flags & codes.COMPLEX), value.shape, indices + entries
    shape = value.shape if value.ndim > 1 else (value.size, min(value.size, 1))
    if value.dtype == object:
        return codes.CELL, shape, [_matrix(entry) for entry in value.ravel("F")]
    flags, entries = _entries(value)
    return flags, shape, entries


def _entries(array: Array) -> tuple[int, list[bytes]]:
    if array.dtype == bool:
        return codes.UINT8 | codes.LOGICAL, [_numbers(array.view("u1"))]
    if array.dtype.kind == "c":
        flags, real = _entries(array.real)
        return flags | codes.COMPLEX, real + _entries(array.imag)[1]
    if array.dtype.str[1:] not in CLASSES:  # half or extended precision
        array = array.astype(float)
    return CLASSES[array.dtype.str[1:]], [_numbers(array)]


def _numbers(array: Array) -> bytes:
    dtype = array.dtype.str[1:]
    return _element(TYPES[dtype], array.astype(f"<{dtype}", copy=False).tobytes("F"))


def _element(code: int, body: bytes) -> bytes:
    return b"".join([struct.pack("<II", code, len(body)), body, bytes(-len(body) % 8)])
