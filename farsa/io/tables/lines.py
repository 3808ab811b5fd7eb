"""A text table's lines, decoded one by one, or handed on undecoded a chunk at a time."""

import warnings
from collections import deque
from collections.abc import Iterator

from farsa.io.files import LineTooLong

SAMPLE_LINES, SAMPLE_CHARACTERS = 100, 1 << 22
HEAD = 1 << 14  # bytes of the first chunk that are split off, so that the rest can be handed on
REMEDY = "name the file's encoding with --encoding, such as cp1250, cp932 or utf-16-le"


class Lines(Iterator[str]):
    """Of UTF-8, or else, with a note, of the Western Windows code page."""

    def __init__(self, chunks: Iterator[bytes], name: str) -> None:
        self.chunks, self.name = chunks, name
        self.ahead: deque[bytes] = deque()  # chunks that are fetched but not begun
        self.begun: deque[bytes] = deque()  # the lines left of those that are
        self.lines_read = self.chunks_read = 0
        self.failure: Exception | None = None  # met ahead, and raised once the reading gets there
        self.has_ended = self.has_noted = False
        if self.fetch(1) and 0 < (cut := self.ahead[0].find(b"\n", HEAD) + 1) < len(self.ahead[0]):
            first = self.ahead.pop()
            self.ahead += first[:cut], first[cut:]

    def __next__(self) -> str:
        if not (self.begun or self._begin_chunk(self.lines_read + 1)):
            self.has_ended = True
            raise StopIteration
        self.lines_read += 1
        return self._decode(self.begun.popleft(), self.lines_read)

    def sample(self) -> list[str]:
        """The first lines, which are still to be read."""
        sample: list[str] = []
        size = filled = 0
        while filled < SAMPLE_LINES and size <= SAMPLE_CHARACTERS:
            if len(sample) == len(self.begun) and not self._begin_chunk(len(sample) + 1):
                break
            sample.append(line := self._decode(self.begun[len(sample)], len(sample) + 1))
            size, filled = size + len(line), filled + (not line.isspace())
        return sample

    def fetch(self, count: int) -> int:
        """Have that many chunks ahead, if the file does. Returns how many there are."""
        try:
            while len(self.ahead) < count and (chunk := next(self.chunks, b"")):
                self.ahead.append(chunk)
        except (LineTooLong, ValueError) as error:
            self.failure = error
        return len(self.ahead)

    def skip_chunk(self, lines: int) -> None:
        """Another reader has taken the next one, which had so many lines."""
        self.ahead.popleft()
        self.lines_read += lines
        self.chunks_read += 1

    def _begin_chunk(self, line: int) -> bool:
        if self.fetch(1):
            self.begun += self.ahead.popleft().splitlines(keepends=True)
            self.chunks_read += 1
            return True
        if isinstance(self.failure, LineTooLong):
            raise ValueError(f"{self.name}, line {line}: {self.failure}")
        if self.failure:
            raise self.failure
        return False

    def _decode(self, line: bytes, number: int) -> str:
        if b"\0" in line:
            raise ValueError(f"{self.name}, line {number}: a zero byte; if this is text, {REMEDY}")
        try:
            return line.decode()
        except UnicodeDecodeError:
            where = f"{self.name}, line {number}: not UTF-8"
        try:
            western = line.decode("cp1252")
        except UnicodeDecodeError:
            raise ValueError(f"{where} or Windows-1252; {REMEDY}") from None
        if not self.has_noted:
            message = f"{where}, so read as Windows-1252; if names look wrong, {REMEDY}"
            warnings.warn(message, stacklevel=1)
        self.has_noted = True
        return western
