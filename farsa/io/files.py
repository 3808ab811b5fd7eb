"""Opening files: compressed or not, in any Unicode form, and written all at once or not at all."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import secrets
import shutil
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from farsa.io import memory

StrPath = str | os.PathLike[str]

STANDARD_INPUT = "-"
CHUNK = 1 << 20
LONGEST_LINE = 1 << 28
COMPRESSIONS: dict[str, tuple[bytes, Callable[..., Any]]] = {
    ".gz": (b"\x1f\x8b", gzip.open),
    ".bz2": (b"BZh", bz2.open),
    ".xz": (b"\xfd7zXZ\x00", lzma.open),
}
# UTF-32's marks begin like UTF-16's, so they come first.
WIDE_ENCODINGS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


class LineTooLong(Exception):
    pass


def name_of(path: StrPath) -> str:
    return "standard input" if path == STANDARD_INPUT else os.fspath(path)


def read_lines(path: StrPath) -> Iterator[bytes]:
    """The file's text as UTF-8, in chunks of whole lines that each end with a line end."""
    return as_lines(read_chunks(path), name_of(path))


def as_lines(chunks: Iterator[bytes], name: str, encoding: str | None = None) -> Iterator[bytes]:
    """As `read_lines`, from a file's chunks. A byte-order mark overrules `encoding`."""
    longest = longest_line()
    pending: list[bytes] = []
    for chunk in _as_utf8(chunks, name, encoding):
        # A carriage return at the very end may be half of a line end.
        cut = 1 + max(chunk.rfind(b"\n"), chunk.rfind(b"\r", 0, -1))
        if cut:
            yield b"".join([*pending, memoryview(chunk)[:cut]])
            pending.clear()
        pending.append(chunk[cut:])
        if sum(map(len, pending)) > longest:
            raise LineTooLong(f"it is longer than the limit of {longest} bytes")
    if any(pending):
        yield b"".join([*pending, b"\n"])


def longest_line() -> int:
    """Parsing a line can take some tens of times its length in memory."""
    return min(LONGEST_LINE, memory.available() // 64)


def read_chunks(path: StrPath) -> Iterator[bytes]:
    """The bytes of a file, or of standard input for "-", unpacked if they are compressed."""
    with ExitStack() as stack:
        if path != STANDARD_INPUT:
            file: Any = stack.enter_context(open(path, "rb"))
        elif sys.stdin is None:
            raise ValueError("standard input is closed")
        else:
            file = sys.stdin.buffer
        start = file.read(8)  # a pipe may show fewer to peek, and cannot go back
        file = io.BufferedReader(_Rejoined(start, file))
        for suffix, (magic, opener) in COMPRESSIONS.items():
            if start.startswith(magic):
                yield from _unpack(stack.enter_context(opener(file, "rb")), name_of(path), suffix)
                return
        yield from iter(lambda: file.read(CHUNK), b"")


class _Rejoined(io.RawIOBase):
    """A stream with the bytes already taken from it put back in front."""

    def __init__(self, start: bytes, rest: io.BufferedIOBase) -> None:
        self.start, self.rest = io.BytesIO(start), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self.start.readinto(buffer) or self.rest.readinto(buffer)


def _unpack(file: IO[bytes], name: str, suffix: str) -> Iterator[bytes]:
    most, size = memory.available(), 0
    try:
        while chunk := file.read(CHUNK):
            size += len(chunk)
            if size > most:
                raise ValueError(
                    f"{name} expands past byte {most}, beyond the {memory.spell(most)} of memory "
                    "available"
                )
            yield chunk
    except (EOFError, OSError, lzma.LZMAError, zlib.error) as error:
        raise ValueError(f"{name}: a damaged or cut {suffix} file: {error}") from None


def _as_utf8(chunks: Iterator[bytes], name: str, encoding: str | None) -> Iterator[bytes]:
    first = next(chunks, b"")
    marked = (wide for wide, marks in WIDE_ENCODINGS.items() if first.startswith(marks))
    encoding = None if first.startswith(codecs.BOM_UTF8) else next(marked, encoding)
    if encoding is None:
        yield first.removeprefix(codecs.BOM_UTF8)
        yield from chunks
        return
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        yield decoder.decode(first).encode()
        yield from (decoder.decode(chunk).encode() for chunk in chunks)
        decoder.decode(b"", final=True)
    except UnicodeError as error:
        reason = getattr(error, "reason", error)
        raise ValueError(f"{name}: damaged {encoding.upper()} text: {reason}") from None


@contextmanager
def write_atomically(path: StrPath) -> Iterator[IO[bytes]]:
    """A file that replaces `path` only once it is whole, compressed as its suffix says."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():  # a pipe or a device must not be replaced
        with open(path, "wb") as file:
            yield file
        return
    temporary = target.with_name(f".farsa-{secrets.token_hex(8)}.tmp")
    try:
        with open(temporary, "xb") as file:
            with ExitStack() as stack:
                compression = COMPRESSIONS.get(Path(path).suffix.lower())
                yield stack.enter_context(compression[1](file, "wb")) if compression else file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        temporary.unlink(missing_ok=True)
