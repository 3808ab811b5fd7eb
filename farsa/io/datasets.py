"""Reading a data file of any supported format, in one pass, so that a pipe serves too."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

from farsa.io import files, memory
from farsa.io.libsvm import parse_libsvm
from farsa.io.mat import read_mat
from farsa.io.reading import Dataset, Request
from farsa.io.tables.columns import parse_table
from farsa.io.variables import pick, read_npz

FORMATS = ("libsvm", "table", "mat", "npz")
SUFFIXES = {".csv": "table", ".tsv": "table", ".mat": "mat", ".npz": "npz"}
SUFFIXES |= {".svm": "libsvm", ".libsvm": "libsvm"}
SIGNATURES = {b"MATLAB 5.0 MAT": "mat", b"MATLAB 7.3 MAT": "mat", b"PK\x03\x04": "npz"}
FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    b"\x93NUMPY": "a single NumPy array; save X and y together with numpy.savez",
    b"PAR1\x15": "a Parquet file; save it as CSV",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it, or pipe it to standard input",
}
LIBSVM_ROW = re.compile(rb"[ \t]*([-+\d.,]+|[^\s,;]*)[ \t]+(\d+|qid):[^\s,;]*(\s|$)")
BARE_LABEL = re.compile(rb"\s*[-+\d.eE]*\s*(#|$)")


def read_dataset(path: files.StrPath, request: Request) -> Dataset:
    name, chunks = files.name_of(path), files.read_chunks(path)
    first = next(chunks, b"")
    chunks = chain([first], chunks)
    for signature, what in FOREIGN.items():
        if first.startswith(signature):
            raise ValueError(f"{name} is {what}")
    signed = (kind for signature, kind in SIGNATURES.items() if first.startswith(signature))
    kind = request.format or next(signed, None) or _by_suffix(name)
    if kind in ("mat", "npz"):
        return pick(_variables(path, first, chunks, kind), name, kind, request)
    text = files.as_lines(chunks, name, request.encoding)
    if (kind or _by_content(first, request)) == "table":
        return parse_table(text, name, request)
    return Dataset(*parse_libsvm(text, name, request.zero_based), "libsvm")


def _by_suffix(name: str) -> str | None:
    path = Path(name.lower())
    return SUFFIXES.get((Path(path.stem) if path.suffix in files.COMPRESSIONS else path).suffix)


def _by_content(first: bytes, request: Request) -> str:
    lines: list[bytes] = []
    with suppress(ValueError, files.LineTooLong):  # the chunk may end within a character
        for text in files.as_lines(iter([first[: 1 << 16]]), "", request.encoding):
            lines += text.splitlines()
    rows = [line for line in lines if not BARE_LABEL.match(line)]
    return (
        "libsvm" if 2 * sum(bool(LIBSVM_ROW.match(row)) for row in rows) >= len(rows) else "table"
    )


def _variables(
    path: files.StrPath, first: bytes, chunks: Iterator[bytes], kind: str
) -> dict[str, Any]:
    """These formats need a file to seek in, so a pipe or a compressed file is copied to one."""
    read = read_mat if kind == "mat" else read_npz
    if path != files.STANDARD_INPUT and Path(path).is_file():
        with open(path, "rb") as file:
            if file.read(len(first)) == first:
                return read(path)
    name = files.name_of(path)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "data")
        with open(copy, "wb") as spool:
            most = memory.available()
            for chunk in chunks:
                if spool.tell() > most:
                    raise ValueError(f"{name}, byte {spool.tell()}: {memory.too_much(most)}")
                spool.write(chunk)
        try:
            return read(copy)
        except ValueError as error:
            raise ValueError(str(error).replace(str(copy), name)) from None
