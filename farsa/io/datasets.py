"""Reading a data file of any supported format, in one pass, so that a pipe serves too."""

import re
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path

from farsa.io import files, memory
from farsa.io.libsvm import parse_libsvm
from farsa.io.reading import OCTAVE_FORMATS, Dataset, Request
from farsa.io.tables.prepare import prepare
from farsa.io.tables.table import Table
from farsa.io.tables.text import read_text_table
from farsa.io.tables.typed import read_arrow

FORMATS = ("libsvm", "table", "xlsx", "parquet", "arrow", "mat", "npz")
SUFFIXES = {".csv": "table", ".tsv": "table", ".mat": "mat", ".npz": "npz"}
SUFFIXES |= {".svm": "libsvm", ".libsvm": "libsvm", ".parquet": "parquet", ".arrow": "arrow"}
SIGNATURES = {b"MATLAB 5.0 MAT": "mat", b"MATLAB 7.3 MAT": "mat", b"PK\x03\x04": "zip"}
SIGNATURES |= {b"PAR1\x15": "parquet", b"ARROW1\0": "arrow", b"\xff\xff\xff\xff": "arrow"}
SIGNATURES |= dict.fromkeys(OCTAVE_FORMATS, "mat")  # whose reader says how to save them
FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as CSV or .xlsx",
    b"\x93NUMPY": "a single NumPy array; save X and y together with numpy.savez",
    b"FEA1\0": "a Feather file of version 1; save it as Parquet or CSV",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it, or pipe it to standard input",
}
FOREIGN_ARCHIVES = {"content.xml": "an OpenDocument file", "xl/workbook.bin": "a binary workbook"}
LIBSVM_ROW = re.compile(rb"[ \t]*([-+\d.,]+|[^\s,;]*)[ \t]+(\d+|qid):[^\s,;]*(\s|$)")
BARE_LABEL = re.compile(rb"\s*[-+\d.eE]*\s*(#|$)")


def read_dataset(path: files.StrPath, request: Request) -> Dataset:
    source = read_source(path, request)
    return prepare(source, request) if isinstance(source, Table) else source


def read_source(path: files.StrPath, request: Request) -> Dataset | Table:
    """A table still has its text and its missing cells."""
    name, chunks = files.name_of(path), files.read_chunks(path)
    first = next(chunks, b"")
    chunks = chain([first], chunks)
    for signature, what in FOREIGN.items():
        if first.startswith(signature):
            raise ValueError(f"{name} is {what}")
    signed = (form for signature, form in SIGNATURES.items() if first.startswith(signature))
    form = request.format or next(signed, None) or _by_suffix(name)
    if form not in (None, "table", "libsvm"):
        with _seekable(path, first, chunks) as file:
            return _read_binary(file, name, form, request)
    text = files.as_lines(chunks, name, request.encoding)
    if (form or _by_content(first, request)) == "table":
        return read_text_table(text, name, request)
    return Dataset(*parse_libsvm(text, name, request.zero_based), "libsvm")


def _read_binary(path: files.StrPath, name: str, form: str, request: Request) -> Dataset | Table:
    """The readers that few commands need are imported late, which shortens the start of others."""
    form = _by_members(path, name) if form == "zip" else form
    if form in ("mat", "npz"):
        from farsa.io.mat import read_mat
        from farsa.io.variables import pick, read_npz

        return pick((read_mat if form == "mat" else read_npz)(path), name, form, request)
    if form == "xlsx":
        from farsa.io.tables.workbook import read_workbook

        table = read_workbook(path, name, request)
    else:
        table = read_arrow(path, name, request, is_parquet=form == "parquet")
    table.format = form
    return table


def _by_members(path: files.StrPath, name: str) -> str:
    """Workbooks and NumPy's files are both zip archives."""
    members: list[str] = []
    with (
        suppress(zipfile.BadZipFile, ValueError, RuntimeError, OSError),
        zipfile.ZipFile(path) as z,
    ):
        members = z.namelist()
    for member, what in FOREIGN_ARCHIVES.items():
        if member in members:
            raise ValueError(f"{name} is {what}; save it as CSV or .xlsx")
    is_workbook = "[Content_Types].xml" in members or name.lower().endswith((".xlsx", ".xlsm"))
    return "xlsx" if is_workbook else "npz"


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


@contextmanager
def _seekable(
    path: files.StrPath, first: bytes, chunks: Iterator[bytes]
) -> Iterator[files.StrPath]:
    """Binary formats need a file to seek in, so a pipe or a compressed file is copied to one."""
    if path != files.STANDARD_INPUT and Path(path).is_file():
        with open(path, "rb") as file:
            is_plain = file.read(len(first)) == first
        if is_plain:
            yield path
            return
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
            yield copy
        except ValueError as error:
            raise ValueError(str(error).replace(str(copy), name)) from None
