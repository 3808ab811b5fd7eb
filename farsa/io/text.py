"""Small text files, read whole."""

from farsa.io.files import LONGEST_LINE, LineTooLong, StrPath, read_lines


def read_text_lines(path: StrPath) -> list[str]:
    """The lines, in any Unicode form. Other bytes survive, so that paths in them still open."""
    try:
        lines = b"".join(read_lines(path)).splitlines()
    except LineTooLong:
        raise ValueError(f"{path} has a line of more than {LONGEST_LINE} bytes") from None
    return [line.decode(errors="surrogateescape") for line in lines]
