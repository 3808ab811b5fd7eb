"""Ordinary chunks of a large text table, parsed by Arrow on several threads.

A chunk that Arrow refuses, or might read otherwise than we do, is left to the reader of single
rows. That one alone settles the dialect and explains errors, so the extra never changes a result.
"""

import codecs
import copy
import csv
from concurrent.futures import Future, ThreadPoolExecutor
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from farsa.arrays import Vector
from farsa.io import memory
from farsa.io.tables.lines import Lines
from farsa.io.tables.table import Collector
from farsa.kernels import threads
from farsa.matrices.encoding import Categories

LEAST_CHUNKS = 2  # a smaller file is read before Arrow would be imported
LEAST_MEMORY = 1 << 30  # Arrow ends the process if a cap leaves no room for its threads
MOST_COLUMNS = 2000  # with more, a chunk has too few rows to repay Arrow's work on each column
MOST_THREADS = 8  # beyond them, reading the file and joining the blocks is the slower part
NULLS = ["", "NA", "NaN", "nan", "N/A", "NULL", "null", "?", "#N/A"]  # the usual ones of MISSING
NO_MARK = "\x01"  # stands in for the decimal mark until a cell has shown it


class Plan(NamedTuple):
    """How to parse a chunk. Places count the file's columns, and `irregular` those taken."""

    delimiter: str
    mark: str
    places: list[int]
    irregular: list[int]
    width: int
    unnamed: list[int]


class Block(NamedTuple):
    values: Vector
    texts: dict[int, Categories]
    has_gaps: list[int]


class FastReader:
    def __init__(self, lines: Lines, collector: Collector) -> None:
        self.lines, self.collector = lines, collector
        self.workers = min(threads.current(), MOST_THREADS)
        self.pool: ThreadPoolExecutor | None = None
        self.is_usable = collector.columns.width <= MOST_COLUMNS
        self.started: dict[int, tuple[Plan, Future[Block | None]]] = {}  # by the chunk's number

    def read_on(self) -> None:
        """Take the chunks ahead, as far as they are ordinary. None may be begun."""
        while (pool := self._pool()) and self.lines.fetch(2 * self.workers):
            plan, first = self._plan(), self.lines.chunks_read
            current = {k: each for k, each in self.started.items() if each[0] == plan}
            self.started = {
                k: current.get(k) or (plan, pool.submit(_parse, chunk, plan))
                for k, chunk in enumerate(self.lines.ahead, first)
            }
            block = self.started.pop(first)[1].result()
            if block is None or not self._add(block):
                return
            self.lines.skip_chunk(len(block.values))

    def close(self) -> None:
        if self.pool:
            self.pool.shutdown(cancel_futures=True)

    def _pool(self) -> ThreadPoolExecutor | None:
        if self.pool is None and self.is_usable:
            self.is_usable = (
                self.collector.numbers.delimiter.isascii()
                and self.lines.fetch(LEAST_CHUNKS) >= LEAST_CHUNKS
                and memory.available() >= LEAST_MEMORY
                and _has_arrow()
            )
            self.pool = threads.pool(self.workers) if self.is_usable else None
        return self.pool

    def _plan(self) -> Plan:
        collector, numbers = self.collector, self.collector.numbers
        columns, irregular = collector.columns, collector.find_irregular()
        mark = numbers.mark or NO_MARK
        return Plan(
            numbers.delimiter, mark, collector.places, irregular, columns.width, columns.unnamed
        )

    def _add(self, block: Block) -> bool:
        """Errors and evidence of the decimal mark must be met in the order of the rows."""
        collector, values = self.collector, block.values
        lines = self.lines.lines_read + 1 + np.arange(len(values))
        before = copy.deepcopy(collector.numbers)
        try:
            collector.read_texts(values, block.texts, lines)
            is_ordinary = collector.numbers == before
        except ValueError:
            is_ordinary = False
        if not is_ordinary:
            vars(collector.numbers).update(vars(before))
            return False
        if np.isnan(values[np.isnan(values[:, -1])]).all(axis=1).any():  # perhaps an empty row
            return False
        collector.add_block(values, lines, block.has_gaps)
        return True


def _has_arrow() -> bool:
    try:
        import_module("pyarrow.csv")
    except ImportError:
        return False
    return True


def _parse(chunk: bytes, plan: Plan) -> Block | None:
    if (count := _cells_in_a_row(chunk, plan)) < plan.width or not _is_ordinary(chunk, plan):
        return None
    blank = [*plan.unnamed, *range(plan.width, count)]
    if (columns := _read_columns(chunk, plan, count, blank)) is None:
        return None
    height = len(columns[0])
    if b'"' in chunk and height != chunk.count(b"\n"):  # a quoted cell has several lines
        return None
    taken, blanks = columns[: len(plan.places)], columns[len(plan.places) :]
    if any(text.strip() for column in blanks for text in column.dictionary.to_pylist()):
        return None
    block = Block(np.empty((height, len(taken)), order="F"), {}, [])
    for k, column in enumerate(taken):
        if k in plan.irregular:
            block.texts[k] = Categories(column.dictionary.to_pylist(), _entries(column, np.int32))
            continue
        block.values[:, k] = _entries(column, np.float64)
        if column.null_count:
            block.values[_is_missing(column), k] = np.nan
            block.has_gaps.append(k)
    block.values[:, plan.irregular] = 0
    nulls = sum(taken[k].null_count for k in block.has_gaps)
    if np.count_nonzero(np.isfinite(block.values)) + nulls < block.values.size:  # such as "inf"
        return None
    return block._replace(values=np.ascontiguousarray(block.values))


def _cells_in_a_row(chunk: bytes, plan: Plan) -> int:
    """In the last one; 0 if that leaves a quoted cell open."""
    last = chunk[chunk.rfind(b"\n", 0, -1) + 1 :].decode(errors="replace")
    try:
        return len(next(csv.reader([last], delimiter=plan.delimiter, strict=True), []))
    except csv.Error:
        return 0


def _is_ordinary(chunk: bytes, plan: Plan) -> bool:
    """Without what only we refuse, or read differently since we skip spaces before a cell."""
    unusual = [b"\0", NO_MARK.encode(), *[b' "'] * (b'"' in chunk)]
    unusual += [b"  ", b"\n ", b"\r "] * (plan.delimiter == " ")
    if chunk.startswith((codecs.BOM_UTF8, b" ")) or any(each in chunk for each in unusual):
        return False
    if b'"' in chunk and b"\r" in chunk and chunk.count(b"\r") != chunk.count(b"\r\n"):
        return False  # then the lines cannot be counted by their feeds
    step = csv.field_size_limit() // 2  # a line end in each such stretch keeps cells to the limit
    if any(chunk.find(b"\n", k, k + step) < 0 for k in range(0, len(chunk), step)):
        return False
    try:
        return chunk.isascii() or bool(chunk.decode())
    except UnicodeDecodeError:
        return False


def _read_columns(chunk: bytes, plan: Plan, count: int, blank: list[int]) -> list[Any] | None:
    import pyarrow as pa
    from pyarrow import csv as arrow_csv

    text, number = pa.dictionary(pa.int32(), pa.string()), pa.float64()
    types = dict.fromkeys(map(str, plan.places), number) | dict.fromkeys(map(str, blank), text)
    types |= {str(plan.places[k]): text for k in plan.irregular}
    names = list(map(str, range(count)))
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(chunk),
            arrow_csv.ReadOptions(use_threads=False, block_size=len(chunk) + 1, column_names=names),
            arrow_csv.ParseOptions(delimiter=plan.delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(
                check_utf8=False,
                column_types=types,
                include_columns=list(types),
                null_values=NULLS,
                decimal_point=plan.mark,
            ),
            pa.system_memory_pool(),  # Arrow's own would keep what each thread has once used
        )
    except pa.ArrowInvalid:
        return None
    is_whole = all(column.num_chunks == 1 for column in table.columns)
    return [column.chunk(0) for column in table.columns] if is_whole else None


def _entries(column: Any, dtype: Any) -> Any:
    """Straight from its buffer, since Arrow's own conversion imports pandas, which is slow."""
    return np.frombuffer(column.buffers()[1], dtype)[column.offset :][: len(column)]


def _is_missing(column: Any) -> Any:
    is_valid = np.unpackbits(np.frombuffer(column.buffers()[0], np.uint8), bitorder="little")
    return is_valid[column.offset :][: len(column)] == 0
