"""The first 128 bytes of a .mat file, which tell its version and its byte order."""

import struct
from typing import IO

from farsa.io.files import StrPath
from farsa.io.mat import version4
from farsa.io.reading import OCTAVE_FORMATS

HEADER = 128
OBJECTS_PLACE = 116  # in the header, of the offset of the insides of objects


def read_header(file: IO[bytes], path: StrPath) -> bytes:
    header = file.read(HEADER)
    for start, kind in OCTAVE_FORMATS.items():
        if header.startswith(start):
            raise ValueError(f"{path} is in Octave's {kind} format; write it with save -v7")
    if version(header) is None:
        raise ValueError(f"{path} is not a .mat file of version 4 to 7.3")
    return header


def byte_order(header: bytes) -> str:
    return "<" if header[126:] == b"IM" else ">"


def version(header: bytes) -> str | None:
    """One of "4", "5" (whose format lasted to version 7) and "7.3", or None for another file."""
    if version4.begins(header):
        return "4"
    if header[126:] not in (b"IM", b"MI"):
        return None
    return "7.3" if struct.unpack(f"{byte_order(header)}H", header[124:126])[0] == 0x0200 else "5"
