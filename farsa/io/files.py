"""Opening files: compressed or not, in any Unicode form, and written all at once or not at all."""

import bz2
import codecs
import gzip
import lzma
import os
import secrets
import shutil
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

StrPath = str | os.PathLike[str]

CHUNK = 1 << 20
LONGEST_LINE = 1 << 30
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


def read_lines(path: StrPath) -> Iterator[bytes]:
    """The file's text as UTF-8, in chunks of whole lines that each end with a line end."""
    pending: list[bytes] = []
    for chunk in _as_utf8(_read_chunks(path), path):
        # A carriage return at the very end may be half of a line end.
        cut = 1 + max(chunk.rfind(b"\n"), chunk.rfind(b"\r", 0, -1))
        if cut:
            yield b"".join([*pending, memoryview(chunk)[:cut]])
            pending.clear()
        pending.append(chunk[cut:])
        if sum(map(len, pending)) > LONGEST_LINE:
            raise LineTooLong
    if any(pending):
        yield b"".join([*pending, b"\n"])


def _read_chunks(path: StrPath) -> Iterator[bytes]:
    with ExitStack() as stack:
        file = stack.enter_context(open(path, "rb"))
        start = file.peek(8)
        for suffix, (magic, opener) in COMPRESSIONS.items():
            if start.startswith(magic):
                try:
                    unpacked = stack.enter_context(opener(file, "rb"))
                    yield from iter(lambda: unpacked.read(CHUNK), b"")  # noqa: B023
                except (EOFError, OSError, lzma.LZMAError, zlib.error) as error:
                    raise ValueError(f"{path}: a damaged or cut {suffix} file: {error}") from None
                return
        yield from iter(lambda: file.read(CHUNK), b"")


def _as_utf8(chunks: Iterator[bytes], path: StrPath) -> Iterator[bytes]:
    first = next(chunks, b"")
    for encoding, marks in WIDE_ENCODINGS.items():
        if first.startswith(marks):
            decoder = codecs.getincrementaldecoder(encoding)()
            try:
                yield decoder.decode(first).encode()
                yield from (decoder.decode(chunk).encode() for chunk in chunks)
                decoder.decode(b"", final=True)
            except UnicodeDecodeError as error:
                raise ValueError(
                    f"{path}: damaged {encoding.upper()} text: {error.reason}"
                ) from None
            return
    yield first.removeprefix(codecs.BOM_UTF8)
    yield from chunks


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
