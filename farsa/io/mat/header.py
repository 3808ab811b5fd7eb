"""The 128 bytes with which a .mat file of version 5 to 7.3 begins."""

import struct
from typing import IO

from farsa.io.files import StrPath

HEADER = 128
OBJECTS_PLACE = 116  # in the header, of the offset of the insides of objects


def read_header(file: IO[bytes], path: StrPath) -> bytes:
    header = file.read(HEADER)
    if header.startswith(b"# Created by Octave"):
        raise ValueError(f"{path} is in Octave's text format; write it with save -v7")
    if header[126:] not in (b"IM", b"MI"):
        raise ValueError(f"{path} is not a .mat file of version 5 to 7.3")
    return header


def byte_order(header: bytes) -> str:
    return "<" if header[126:] == b"IM" else ">"


def is_version_7_3(header: bytes) -> bool:
    return struct.unpack(f"{byte_order(header)}H", header[124:126])[0] == 0x0200
