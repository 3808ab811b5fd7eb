"""Small text files, read whole."""

from farsa.io.files import LineTooLong, StrPath, read_lines


def read_text_lines(path: StrPath) -> list[str]:
    """The lines, in any Unicode form. Other bytes survive, so that paths in them still open."""
    try:
        lines = b"".join(read_lines(path)).splitlines()
    except LineTooLong as error:
        raise ValueError(f"{path}: a line is too long: {error}") from None
    return [line.decode(errors="surrogateescape") for line in lines]
