"""Reading .mat files of versions 5 to 7: nested elements, each a type, a length and its bytes.

SciPy's reader trusts the types and indices in a file, so a damaged one can crash the process.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from io import BufferedReader
from itertools import chain
from typing import Any

import numpy as np

from farsa.arrays import Array
from farsa.io.mat.values import OBJECT_BYTES, Budget, Undecoded, as_cells, as_sparse, as_text

FAULTS = (ValueError, IndexError, OverflowError, RecursionError, struct.error, zlib.error)
# The codes for the types of elements, and for the classes of arrays.
INT32, MATRIX, COMPRESSED, UTF8 = 5, 14, 15, 16
STORED = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
STORED |= {13: "u8", UTF8: "u1", 17: "u2", 18: "u4"}
CELL, STRUCT, OLD_OBJECT, CHAR, SPARSE, UINT8, FUNCTION, OPAQUE = 1, 2, 3, 4, 5, 9, 16, 17
NUMERIC = dict(enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], start=6))
COMPLEX, LOGICAL = 0x800, 0x200
NAME_WITHIN = 1 << 16  # bytes of a variable; only its flags and sizes come before its name

Elements = Iterator[tuple[int, memoryview]]


def read(file: BufferedReader, order: str, budget: Budget) -> dict[str, Any]:
    reader, variables = Reader(order, budget), {}
    for code, body in _stored(file, order, budget):
        name, value = reader.matrix(*(reader.inflate(body) if code == COMPRESSED else (code, body)))
        if name:  # the nameless one holds the insides of objects
            variables[name] = value
    return variables


def undecoded(file: BufferedReader, order: str, budget: Budget) -> Iterator[tuple[str, bytes]]:
    """Each variable's name, and its bytes just as the file has them."""
    reader = Reader(order, budget)
    for code, body in _stored(file, order, budget):
        whole = struct.pack(f"{order}II", code, len(body)) + body
        start = zlib.decompressobj().decompress(body, NAME_WITHIN) if code == COMPRESSED else whole
        if (code := struct.unpack_from(f"{order}I", start)[0]) != MATRIX:
            raise ValueError(f"type {code} stands where a variable should")
        yield reader.heading(reader.elements(memoryview(start)[8:]))[2], whole


def _stored(file: BufferedReader, order: str, budget: Budget) -> Elements:
    while tag := file.read(8):
        code, size = struct.unpack(f"{order}II", tag)
        budget.require(size)
        body = np.empty(size, np.uint8).data  # writable, so that arrays can stay in it
        if file.readinto(body) < size:
            raise ValueError("it ends inside a variable")
        yield code, body


@dataclass
class Reader:
    order: str
    budget: Budget

    def inflate(self, packed: memoryview) -> tuple[int, memoryview]:
        stream = zlib.decompressobj()
        code, size = struct.unpack(f"{self.order}II", stream.decompress(packed, 8))
        self.budget.require(2 * size)  # the bytes, and the array made of them
        body = stream.decompress(stream.unconsumed_tail, size + 8)
        if not stream.eof:
            raise ValueError("a compressed variable has the wrong length")
        return code, memoryview(body)

    def elements(self, body: memoryview) -> Elements:
        at = 0
        while True:
            if at + 8 > len(body):
                raise ValueError("a variable lacks some of its parts")
            code, size = struct.unpack_from(f"{self.order}II", body, at)
            if code >> 16:  # up to four bytes fit in the tag
                code, size, start, at = code & 0xFFFF, code >> 16, at + 4, at + 8
            else:
                start, at = at + 8, at + 8 + size + -size % 8
            yield code, body[start : start + size]

    def numbers(self, code: int, body: memoryview) -> Array:
        if code not in STORED:
            raise ValueError(f"numbers have the unknown type {code}")
        return np.frombuffer(body, self.order + STORED[code])

    def matrix(self, code: int, body: memoryview, owner: str = "") -> tuple[str, Any]:
        if code != MATRIX:
            raise ValueError(f"type {code} stands where a variable should")
        if not body:
            return "", np.zeros((0, 0))
        parts = self.elements(body)
        flags, shape, name = self.heading(parts)
        if min(shape, default=0) < 0:
            raise ValueError(f"{name or owner} has a negative size")
        return name, self.value(flags, shape, parts, name or owner)

    def heading(self, parts: Elements) -> tuple[int, tuple[int, ...], str]:
        """The flags, shape and name with which an array begins."""
        flags = int(self.numbers(*next(parts))[0])
        sizes = [] if flags & 0xFF == OPAQUE else self.numbers(*next(parts)).tolist()
        return flags, tuple(map(int, sizes)), bytes(next(parts)[1]).decode()

    def value(self, flags: int, shape: tuple[int, ...], parts: Elements, name: str) -> Any:
        category, count = flags & 0xFF, math.prod(shape)
        if category == UINT8 and flags & LOGICAL:
            first = next(parts)
            parts = chain([first], parts)
            if first[0] == INT32:  # row indices: Octave 7 gives logical sparse matrices this class
                category = SPARSE
        if category in NUMERIC:
            return self.entries(flags, NUMERIC[category], parts).reshape(shape, order="F")
        if category == SPARSE:
            rows, starts = self.numbers(*next(parts)), self.numbers(*next(parts))
            if flags & LOGICAL:  # MATLAB calls these bytes doubles; every stored entry is true
                return as_sparse(np.ones(len(rows), bool), rows, starts, shape[0])
            return as_sparse(self.entries(flags, "f8", parts), rows, starts, shape[0])
        if category == CHAR:
            return self.characters(shape, *next(parts)) if count else ""
        if category == CELL:
            self.budget.spend(OBJECT_BYTES * count)
            cells = [self.matrix(*next(parts), name)[1] for _ in range(count)]
            return as_cells(cells, shape)
        if category == STRUCT:
            self.budget.spend(OBJECT_BYTES * count)
            structs = self.structs(count, parts, name)
            return structs[0] if count == 1 else as_cells(structs, shape)
        if category == OPAQUE:
            _, class_name = next(parts), next(parts)[1]  # after the name of its system of classes
            return Undecoded(name, bytes(class_name).decode())
        if category not in (OLD_OBJECT, FUNCTION):
            raise ValueError(f"{name} has the unknown class {category}")
        return Undecoded(name, "function_handle" * (category == FUNCTION))

    def entries(self, flags: int, dtype: str, parts: Elements) -> Array:
        """MATLAB stores whole numbers in the narrowest type that holds them, whatever the class."""
        real = self.numbers(*next(parts))
        wanted = np.dtype(bool if flags & LOGICAL else dtype)
        wanted = np.result_type(wanted, np.complex64) if flags & COMPLEX else wanted
        self.budget.spend(len(real) * wanted.itemsize)
        with np.errstate(all="ignore"):
            entries = real.astype(wanted, copy=not real.flags.writeable)
            if flags & COMPLEX:
                entries.imag = self.numbers(*next(parts))
        return entries

    def characters(self, shape: tuple[int, ...], code: int, body: memoryview) -> Any:
        codes = self.numbers(code, body)
        if code == UTF8:
            codes = np.frombuffer(bytes(body).decode(errors="replace").encode("utf-16-le"), "<u2")
        return as_text(codes.reshape((shape[0], -1), order="F"))

    def structs(self, count: int, parts: Elements, name: str) -> list[dict[str, Any]]:
        width, names = int(self.numbers(*next(parts))[0]), bytes(next(parts)[1])
        starts = range(0, len(names), max(width, 1))
        fields = [names[at : at + width].split(b"\0")[0].decode() for at in starts]
        return [
            {field: self.matrix(*next(parts), f"{name}.{field}")[1] for field in fields}
            for _ in range(count)
        ]
