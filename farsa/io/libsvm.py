"""LIBSVM text: on each line a label, then index:value for the nonzeros."""

import re
import warnings
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from farsa.arrays import Array, Vector, as_count, as_vector
from farsa.io import files, memory
from farsa.io.files import LineTooLong, StrPath
from farsa.io.reading import NoRows
from farsa.kernels import libsvm, threads
from farsa.matrices import as_matrix
from farsa.matrices.entries import require_finite_entries

MOST_COLUMNS = 1 << 28
FAULTS = {
    "label": "the label {field!r} is not a finite number",
    "pair": "{field!r} is not of the form index:value",
    "value": "the value in {field!r} is not a finite number",
    "zero index": "{field!r} has index 0, but indices start at 1; if this file counts from 0, "
    "say so with zero_based=True (--zero-based)",
    "large index": f"the index in {{field!r}} is beyond the limit of {MOST_COLUMNS} columns",
}


class Part(NamedTuple):
    """A chunk of the file, parsed."""

    labels: Vector
    lengths: Array
    indices: Array
    values: Vector
    width: int
    lines: int


class LineError(Exception):
    """Its arguments: a line of a chunk, from 0, and what is wrong with it."""


def read_libsvm(
    path: StrPath, *, n_features: int | None = None, zero_based: bool = False
) -> tuple[sp.csr_matrix, Vector]:
    """Read X, as a CSR matrix, and y from a plain, gzip, bzip2 or xz file; "-" is standard input.

    X is as wide as the largest index, or `n_features`; columns beyond that are dropped, with a
    warning. A malformed line is a ValueError that names it.
    """
    if n_features is not None and as_count(n_features, "n_features", 1) > MOST_COLUMNS:
        raise ValueError(f"n_features is {n_features}, beyond the limit of {MOST_COLUMNS}")
    name = files.name_of(path)
    X, y = parse_libsvm(files.read_lines(path), name, zero_based)
    if n_features is not None:
        if X.shape[1] > n_features:
            ignored = f"those beyond n_features = {n_features} are ignored"
            warnings.warn(f"{name} has {X.shape[1]} columns; {ignored}", stacklevel=2)
        X.resize(len(y), int(n_features))
    return X, y


def parse_libsvm(
    text: Iterator[bytes], name: str, zero_based: bool
) -> tuple[sp.csr_matrix, Vector]:
    """X and y from chunks of whole lines."""
    parts: list[Part] = []
    most, size = memory.available(), 0
    try:
        for part in _parse_in_parallel(text, 0 if zero_based else 1):
            size += 48 * len(part.labels) + 24 * len(part.values)  # joining the parts copies them
            if size > most:
                raise LineError(0, memory.too_much(most))
            parts.append(part)
    except LineError as error:
        line, fault = error.args
        raise ValueError(
            f"{name}, line {sum(p.lines for p in parts) + line + 1}: {fault}"
        ) from None
    if not any(len(part.labels) for part in parts):
        raise NoRows(f"{name} has no rows")

    labels, lengths, indices, values, widths, _ = zip(*parts, strict=True)
    y = np.concatenate(labels)
    starts = np.concatenate([[0], *lengths]).cumsum()
    arrays = np.concatenate(values), np.concatenate(indices), starts
    return sp.csr_matrix(arrays, (len(y), max(widths))), y


def _parse_in_parallel(chunks: Iterator[bytes], first_index: int) -> Iterator[Part]:
    workers = threads.current()
    pending: deque[Future[Part]] = deque()
    with threads.pool(workers) as pool:
        try:
            for text in chunks:
                pending.append(pool.submit(_parse, text, first_index))
                if len(pending) > 2 * workers:
                    yield pending.popleft().result()
        except LineTooLong as error:
            yield from (future.result() for future in pending)
            raise LineError(0, str(error)) from None
        yield from (future.result() for future in pending)


def _parse(text: bytes, first_index: int) -> Part:
    try:
        labels, lines, starts, indices, values, count = libsvm.parse(
            text, first_index, MOST_COLUMNS
        )
    except libsvm.Fault as fault:
        cause, line, offset = fault.args
        field = re.split(rb"[ \t\r\n]", text[offset : offset + 40])[0].decode(errors="replace")
        raise LineError(line, FAULTS[cause].format(field=field)) from None
    width = int(indices.max(initial=-1)) + 1
    rows = sp.csr_array((values, indices, starts), (len(labels), width))
    if not rows.has_canonical_format:
        rows.sort_indices()
        row_of = np.repeat(np.arange(len(labels)), np.diff(starts))
        for k in np.flatnonzero((np.diff(rows.indices) == 0) & (np.diff(row_of) == 0))[:1]:
            raise LineError(lines[row_of[k]], f"index {rows.indices[k] + first_index} stands twice")
    if not values.all():
        rows.eliminate_zeros()
    # The parser made room for every line and colon, those of comments too.
    indices, values = rows.indices.copy(), rows.data.copy()
    return Part(labels.copy(), np.diff(rows.indptr), indices, values, width, count)


def write_libsvm(path: StrPath, X: Any, y: Any) -> None:
    """Write X and y so that `read_libsvm` returns the same shape and the same doubles.

    A suffix .gz, .bz2 or .xz compresses. An earlier file is replaced only by a whole one.
    """
    entries = as_matrix(X, "X").explicit()
    require_finite_entries(entries, "X")
    rows = sp.csr_array(entries, dtype=np.float64)
    height, width = rows.shape
    if width > MOST_COLUMNS:
        raise ValueError(f"X has {width} columns, beyond the limit of {MOST_COLUMNS}")
    labels = as_vector(y, "y", height, f"X has {height} rows")
    # The format has no header, so an empty last column needs an explicit zero to be kept.
    padding = "" if (rows.indices == width - 1).any() else f" {width}:0"
    with files.write_atomically(path) as file:
        for row, label in enumerate(labels.tolist()):
            span = slice(rows.indptr[row], rows.indptr[row + 1])
            pairs = zip(rows.indices[span].tolist(), rows.data[span].tolist(), strict=True)
            fields = "".join([f" {index + 1}:{_shortest(value)}" for index, value in pairs])
            line = f"{_shortest(label)}{fields}{padding if row == 0 else ''}\n".encode()
            if len(line) > files.LONGEST_LINE:
                raise ValueError(f"row {row} is beyond the limit of {files.LONGEST_LINE} bytes")
            file.write(line)


def _shortest(number: float) -> str:
    return repr(number).removesuffix(".0")
