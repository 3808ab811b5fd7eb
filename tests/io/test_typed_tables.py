"""Workbooks, Parquet and Arrow files give the table that its CSV file gives."""

import datetime
import decimal
import io
import random
import sys
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from farsa.io.datasets import read_dataset
from farsa.io.reading import Request

FRAME = pd.DataFrame(
    {
        "dose": [1.234, 2.5, None, 4, 1e-7, 6],
        "ward": ["a ", "b", "b", None, "a", "c"],
        "old": [True, False, True, True, False, False],
        "code": [7, 8, 7, 9, 8, 7],
        "y": ["no", "yes", "no", "yes", "yes", "no"],
    }
)
ROWS = [list(FRAME), *FRAME.astype(object).where(FRAME.notna(), None).to_numpy().tolist()]


def stream(path):
    table = pa.Table.from_pandas(FRAME)
    with pa.ipc.new_stream(str(path), table.schema) as writer:
        writer.write_table(table, max_chunksize=2)


def workbook(path, rows=ROWS, change=lambda sheet: None, xml=lambda text: text):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            text = old.read(name).decode()
            new.writestr(name, xml(text) if name.endswith("sheet1.xml") else text)


WRITERS = {
    "parquet": FRAME.to_parquet,
    "parquet with row names": FRAME.set_axis(list("uvwxyz")).to_parquet,
    "parquet in groups": lambda path: FRAME.to_parquet(path, row_group_size=2),
    "categories": FRAME.astype({"ward": "category", "y": "category"}).to_parquet,
    "nullable": FRAME.convert_dtypes().to_parquet,
    "feather": FRAME.to_feather,
    "stream": stream,
    "polars parquet": lambda path: pl.from_pandas(FRAME).write_parquet(path),
    "polars arrow": lambda path: (
        pl.from_pandas(FRAME).cast({"ward": pl.Categorical}).write_ipc(path)
    ),
    "workbook": workbook,
    "with a title": lambda path: workbook(path, [["Trial 7"], [], *ROWS, []]),
    "from C3": lambda path: workbook(path, [[], [], *([None, None, *row] for row in ROWS)]),
    "numbers as text": lambda path: workbook(path, change=lambda s: s.cell(3, 1, "2,5")),
    "an error value": lambda path: workbook(path, change=lambda s: s.cell(4, 1, "#DIV/0!")),
    "merged cells": lambda path: workbook(path, change=lambda s: s.merge_cells("B3:B4")),
    "a wrong extent": lambda path: workbook(path, xml=lambda text: text.replace("A1:E7", "A1:B2")),
    "a formula": lambda path: workbook(
        path, xml=lambda text: text.replace("<v>2.5</v>", "<f>5/2</f><v>2.5</v>")
    ),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data"


def read(path, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        data = read_dataset(path, Request(**{"target": "y"} | options))
    return data, "\n".join(str(note.message) for note in caught)


@pytest.mark.parametrize("form", WRITERS)
def test_forms_of_one_table(form, path):
    WRITERS[form](path)
    data, notes = read(path, categorical=["code"])
    wards, codes = [f"ward={w}" for w in ("(missing)", "a", "b", "c")], [f"code={c}" for c in "789"]
    assert data.names == ["dose", *wards, "old", *codes]
    assert data.X[:, 0].tolist() == [1.234, 2.5, 4, 1e-7, 6]
    assert data.X[:, 1:5].argmax(axis=1).tolist() == [1, 2, 0, 1, 3]
    assert data.X[:, 5].tolist() == [1, 0, 1, 0, 0]
    assert data.y.tolist() == ["no", "yes", "yes", "yes", "no"]
    assert "1 in 'dose'" in notes


def test_the_choice_of_sheet(path):
    with pd.ExcelWriter(path.with_suffix(".xlsx")) as writer:
        pd.DataFrame({"about": ["a trial"]}).to_excel(writer, sheet_name="notes", index=False)
        FRAME.to_excel(writer, sheet_name="2023", index=False)
        FRAME[:2].to_excel(writer, sheet_name="2024", index=False)
    path = path.with_suffix(".xlsx")
    data, notes = read(path)
    assert len(data.y) == 5 and "the sheet '2023' is read; --sheet chooses among" in notes
    assert len(read(path, sheet="2024")[0].y) == len(read(path, sheet="3")[0].y) == 2
    with pytest.raises(ValueError, match=r"no sheet 'x'.*'notes', '2023', '2024'"):
        read(path, sheet="x")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"change": lambda s: s.cell(3, 2, "=B2")}, r"row 3, column 2 \('ward'\): the formula"),
        ({"xml": lambda t: t.replace("<v>2.5</v>", "<f>5/2</f><v>0</v>")}, "never computed"),
        ({"change": lambda s: s.cell(3, 1, datetime.date(2024, 5, 2))}, "'2024-05-02' is not a n"),
        ({"change": lambda s: s.cell(3, 1, "2,500")}, "may have a decimal comma"),
        ({"change": lambda s: s.cell(3, 9, "see")}, "row 3, column 6: the row ends"),
        ({"xml": lambda t: t.replace('<row r="7"', '<row r="2000000"')}, "limit of 1048576 rows"),
        ({"xml": lambda t: t.replace('<row r="7"', '<row r="3"')}, "row 3 is out of order"),
        ({"xml": lambda t: t.replace('r="E7"', 'r="ZZZ7"')}, "limit of 16384 columns"),
        ({"xml": lambda t: t + " " * 5_000_000}, "100 times its packed size"),
        ({"xml": lambda t: t[:-200]}, "damaged"),
    ],
)
def test_what_a_workbook_would_hide(options, message, path):
    workbook(path, **options)
    with pytest.raises(ValueError, match=message):
        read(path)


def test_hidden_rows_are_noted(path):
    workbook(path, change=lambda sheet: setattr(sheet.row_dimensions[2], "hidden", True))
    data, notes = read(path)
    assert len(data.y) == 5 and "hidden or filtered rows" in notes


def test_other_types_of_column(path):
    columns = {"price": [decimal.Decimal("1.25"), decimal.Decimal("3.5")], "zip": ["007", "010"]}
    columns |= {"day": [datetime.date(2024, 1, k) for k in (1, 2)], "y": [True, False]}
    pq.write_table(pa.table(columns | {"list": [[1], [2]], "far": [1, np.inf]}), path)
    data, notes = read(path, ignore=["list", "far"])
    assert data.X.tolist() == [[1.25, 7, 0], [3.5, 10, 1]] and data.y.tolist() == ["True", "False"]
    assert "'zip' stores numbers as text" in notes
    assert read(path, ignore=["list", "far"], categorical=["zip"])[0].names[1] == "zip=010"
    with pytest.raises(ValueError, match=r"column 5 \('list'\): its type .*--ignore 'list'"):
        read(path)
    with pytest.raises(ValueError, match=r"row 2, column 6 \('far'\): infinity"):
        read(path, ignore=["list"])


@pytest.mark.parametrize("form", ["parquet", "feather", "workbook"])
def test_a_damaged_file_is_read_or_refused_by_name(form, path):
    WRITERS[form](path)
    whole, draw, refusals = path.read_bytes(), random.Random(0), 0
    for _ in range(40):
        at = draw.randrange(8, len(whole))
        path.write_bytes(whole[:at] + draw.choice([b"", b"\xfe" + whole[at + 1 :]]))
        try:
            read(path)
        except ValueError as error:
            refusals += 1
            assert str(error).startswith(str(path))
    assert refusals > 10


@pytest.mark.parametrize(("form", "library"), [("parquet", "pyarrow"), ("workbook", "openpyxl")])
def test_without_the_extra(form, library, path, monkeypatch):
    WRITERS[form](path)
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(ValueError, match="install farsa's extra `tables`"):
        read(path)
