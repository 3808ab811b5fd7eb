"""Tables whose columns have types: Parquet and Arrow files, and columns that are in memory."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from farsa.arrays import Array, is_frame, spell
from farsa.io import memory
from farsa.io.files import StrPath
from farsa.io.reading import Request, quote
from farsa.io.tables.column import Column
from farsa.io.tables.header import Columns, Row
from farsa.io.tables.numbers import TRUTHS
from farsa.io.tables.table import VALUE_BYTES, Collector, Table
from farsa.matrices.encoding import Categories, spell_code
from farsa.matrices.text_frames import factorize

BLOCK_CELLS = 1 << 21
PANDAS_INDEX = "__index_level_"  # how pandas calls row names that have no name


def read_columns(columns: Any, name: str, request: Request) -> Table:
    """From a pandas dataframe, or a mapping of names to vectors or `Categories`."""
    titles, given = [], []
    for title, column in columns.items():
        titles.append(str(title))
        given.append(column)
    collector = _collector(titles, name, request)
    convert = _from_series if is_frame(columns) else _from_array
    return _collect(collector, [[convert(given[place]) for place in collector.places]])


def read_arrow(path: StrPath, name: str, request: Request, is_parquet: bool) -> Table:
    """A Parquet file, or an Arrow file or stream."""
    try:
        import pyarrow as pa
    except ImportError:
        raise ValueError(
            f"{name}: this format needs pyarrow: install farsa's extra `tables`"
        ) from None
    try:
        with open(path, "rb") as file:
            schema, batches_of = (_open_parquet if is_parquet else _open_arrow)(file, name)
            titles = ["" if title.startswith(PANDAS_INDEX) else title for title in schema.names]
            if "" in titles and request.names is None:
                warnings.warn(f"{name}: the row names are left out", stacklevel=1)
            places = [k for k, title in enumerate(titles) if title]
            collector = _collector([titles[k] for k in places], name, request)
            fields = [schema.field(places[place]) for place in collector.places]
            blocks = (
                [
                    _from_arrow(batch.column(field.name), field.type, column)
                    for field, column in zip(fields, collector.taken, strict=True)
                ]
                for batch in batches_of(fields)
            )
            return _collect(collector, blocks)
    except MemoryError:
        raise ValueError(f"{name}: {memory.too_much(memory.available())}") from None
    except (pa.ArrowException, OSError, UnicodeError, KeyError) as error:
        what = "Parquet" if is_parquet else "Arrow"
        raise ValueError(f"{name}: a damaged or cut {what} file: {error}") from None


def _open_parquet(file: Any, name: str) -> tuple[Any, Any]:
    from pyarrow import parquet

    reader = parquet.ParquetFile(file, page_checksum_verification=True)
    about = reader.metadata

    def batches(fields: Sequence[Any]) -> Iterator[Any]:
        groups = (about.row_group(k).total_byte_size for k in range(about.num_row_groups))
        size = VALUE_BYTES * about.num_rows * (len(fields) + 1) + max(groups, default=0)
        memory.require(size, f"{name}: reading its {about.num_rows} rows")
        names = [field.name for field in fields]
        # A long text that many rows repeat must not be written out for each.
        texts = [field.name for field in fields if "string" in str(field.type)]
        compact = parquet.ParquetFile(
            file, metadata=about, read_dictionary=texts, page_checksum_verification=True
        )
        return compact.iter_batches(1 + BLOCK_CELLS // len(names), columns=names, use_threads=False)

    return reader.schema_arrow, batches


def _open_arrow(file: Any, name: str) -> tuple[Any, Any]:
    from pyarrow import ipc

    is_stream, options = file.read(6) != b"ARROW1", ipc.IpcReadOptions(use_threads=False)
    file.seek(0)
    if is_stream:
        stream = ipc.open_stream(file, options=options)
        return stream.schema, lambda _: stream
    reader = ipc.open_file(file, options=options)
    return reader.schema, lambda _: map(reader.get_batch, range(reader.num_record_batches))


def _collector(titles: list[str], name: str, request: Request) -> Collector:
    if not any(titles := [title.strip() for title in titles]):
        raise ValueError(f"{name} has no named columns")
    return Collector(Columns(Row(0, titles), name, request, "row"), request)


def _collect(collector: Collector, blocks: Iterable[list[Array | Categories]]) -> Table:
    as_text: dict[int, Column] = {}
    for block in blocks:
        height = len(block[0].codes if isinstance(block[0], Categories) else block[0])
        if not height:
            continue
        lines = len(collector.lines) + 1 + np.arange(height)
        values, texts = np.empty((height, len(block))), {}
        for k, (column, cells) in enumerate(zip(collector.taken, block, strict=True)):
            if isinstance(cells, Categories):
                texts[k], as_text[k] = cells, column
                if cells.declared and column.holds is None:
                    column.holds, column.is_declared = "text", True
            elif column.holds == "text" and not collector.may_be_numbers(column):
                texts[k] = _as_codes(cells)
            else:
                values[:, k] = cells
                _accept_numbers(column, values[:, k], lines)
        collector.read_texts(values, texts, lines)
        collector.add_block(values, lines, [])
    for column in as_text.values():
        if column.is_free and column.holds == "numbers" and column.first[1].lower() not in TRUTHS:
            title = quote(column.title)
            message = f"column {title} stores numbers as text; if codes, say --categorical {title}"
            warnings.warn(f"{collector.columns.name}: {message}", stacklevel=1)
    return collector.finish()


def _accept_numbers(column: Column, values: Array, lines: Array) -> None:
    if np.isinf(values).any():
        row = np.argmax(np.isinf(values))
        column.refuse(lines[row], f"{spell(values[row])} is no finite number; mend or empty it")
    column.holds = "numbers"
    column.has_gaps |= bool(np.isnan(values).any())


def _as_codes(numbers: Array) -> Categories:
    distinct, codes = np.unique(numbers, return_inverse=True)
    return Categories(list(map(_spell, distinct.tolist())), codes)


def _spell(value: Any) -> str:
    return "" if value is None else spell_code(value) if isinstance(value, float) else str(value)


def _from_array(column: Any) -> Array | Categories:
    if isinstance(column, Categories) or column.dtype.kind in "iuf":
        return column
    code_of: dict[str, int] = {}
    codes = [code_of.setdefault(_spell(value), len(code_of)) for value in column.tolist()]
    return Categories(list(code_of), np.array(codes, np.intp), False)


def _from_series(column: Any) -> Array | Categories:
    if column.dtype.kind in "iuf":
        return column.to_numpy(np.float64, na_value=np.nan)
    values, codes, declared = factorize(column)
    return Categories(list(map(_spell, values)), codes, declared)


def _from_arrow(cells: Any, stored_type: Any, column: Column) -> Array | Categories:
    import pyarrow as pa

    types, declared = pa.types, pa.types.is_dictionary(stored_type)
    content = stored_type.value_type if declared else stored_type
    if types.is_nested(content) or "binary" in str(content) or "extension" in str(content):
        column.refuse(0, f"its type {content} holds neither numbers nor text; convert it")
    if types.is_floating(content) or types.is_integer(content) or types.is_decimal(content):
        cells = cells.dictionary_decode() if declared else cells
        if column.holds != "text" or not types.is_integer(content) or not cells.null_count:
            cells = cells.cast(pa.float64()) if types.is_decimal(content) else cells
            return cells.to_numpy(zero_copy_only=False)
        cells = cells.cast(pa.string())  # as floats, long codes would lose digits
    if types.is_null(content):
        return Categories([], np.full(len(cells), -1), False)
    if not types.is_dictionary(cells.type):
        is_odd = types.is_temporal(cells.type) or "view" in str(cells.type)
        cells = (cells.cast(pa.large_string()) if is_odd else cells).dictionary_encode()
    cells.validate(full=True)
    codes = cells.indices.cast(pa.int64()).fill_null(-1).to_numpy()
    return Categories(list(map(_spell, cells.dictionary.to_pylist())), codes, declared)
