"""Tables as people save them give the values of a clean one, or a message with the place."""

import csv
import gzip
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from farsa.io import files
from farsa.io.datasets import read_dataset
from farsa.io.reading import Request
from farsa.io.tables.writer import write_rows

CLEAN = "a,größe,y\n1,2.5,no\n-3,1250.75,yes\n0,12000,no\n"
VALUES, LABELS = [[1, 2.5], [-3, 1250.75], [0, 12000]], ["no", "yes", "no"]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
FORMS = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2).rstrip(),
    "compressed": gzip.compress(GERMAN.encode("utf-16")),
    "semicolons": CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "quoted decimal commas": CLEAN.replace("2.5", '"2,5"').replace("1250.75", '"1250,75"'),
    "thousands points": GERMAN.replace("1250", "1.250").replace("12000", "12.000"),
    "thousands commas": CLEAN.replace("1250.75", '"1,250.75"').replace("12000", '"12,000"'),
    "thousands spaces": GERMAN.replace("1250", "1\xa0250").replace("12000", "12\u202f000"),
    "typed": CLEAN.replace("-", "\u2212").replace("2.5", "\uff12\uff0e\uff15"),
    "exponents and truths": CLEAN.replace("12000", "1.2E+04").replace("\n0,", "\nFALSE,"),
    "declared delimiter": "sep=;\r\n" + GERMAN,
    "title": "Trial 7: y by size, 2024\n\n" + CLEAN,
    "details": "Target;y;\nRows;3;\n;;\n" + GERMAN,
    "two header rows": "body,,result\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n  \n,,\n"),
    "empty columns": CLEAN.replace("\n", ",,\n").replace("no,,", "no"),
    "padding": CLEAN.replace(",", " , ").replace("y\n", "Y \n"),
    "quotes": '"' + CLEAN.rstrip().replace(",", '", "').replace("\n", '"\n"') + '"',
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")

    def read(content, name="data", target="y", **options):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_dataset(folder / name, Request(target=target, **options))

    return read


def is_clean(table):
    return (table.X.tolist(), table.y.tolist(), table.names) == (VALUES, LABELS, ["a", "größe"])


@pytest.mark.parametrize(("name", "chunk"), [("data.CSV", 5), ("data", files.CHUNK)])
@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_table(read, form, name, chunk, monkeypatch):
    monkeypatch.setattr(files, "CHUNK", chunk)
    assert is_clean(read(FORMS[form], name))


def test_what_is_assumed_is_noted(read):
    with pytest.warns(UserWarning, match="line 1: not UTF-8, so read as Windows-1252.*--encoding"):
        assert is_clean(read(GERMAN.encode("cp1252")))
    with pytest.warns(UserWarning, match="column 1 has no name, and is left out"):
        assert is_clean(read(pd.read_csv(io.StringIO(CLEAN)).to_csv()))
    with pytest.warns(UserWarning, match="line 5, column 3 .*'Yes' and 'yes' count as different"):
        read(CLEAN + "1,1,Yes")


def test_stray_quotation_marks_do_not_swallow_rows_in_silence(read):
    with pytest.warns(UserWarning, match="line 2: a quoted cell runs on to line 3"):
        read('a,b,y\n"u,1,0\n"v,2,1\nw,3,1')
        with pytest.raises(ValueError, match=r"line 2, column 2 .*not a label"):
            read('a,y\n1,"no\n2,"yes\n')


def test_options_settle_what_is_ambiguous(read):
    assert is_clean(read(CLEAN.encode("utf-16-be"), encoding="utf-16-be"))
    assert read("вес,y\n1,2".encode("cp1251"), encoding="cp1251").names == ["вес"]
    assert read("a;y\n1.234;1", decimal=",").X.item() == 1234
    assert read("a;y\n1.234;1", decimal=".").X.item() == 1.234
    assert read("a;y\n1,234;1\n0,5;2").X.tolist() == [[1.234], [0.5]]
    assert read("a:y\n7:1", "data.csv", delimiter=":").X.item() == 7
    assert read('id,a,y\n"two\nlines",7,1', ignore=["ID"]).X.item() == 7
    bare = read("1,5;2;0\n3;4,5;1", target="3", header=False)
    assert (bare.X.tolist(), bare.y.tolist(), bare.names) == ([[1.5, 2], [3, 4.5]], [0, 1], None)


def test_labels_are_numbers_only_if_all_are(read):
    assert read("a,y\n1,10\n1,9.0\n1,+9").y.tolist() == [10, 9, 9]
    assert read("a,y\n1,10\n1,9+").y.tolist() == ["10", "9+"]
    assert read("900,902,y\n1,2,3").names == ["900", "902"]


def test_columns_are_taken_by_name(read):
    table = read("note,B,A,a\nfine,1,2,3", names=["a", "b", "A"], needs_target=False)
    assert (table.X.tolist(), table.y) == ([[3, 1, 2]], None)
    assert read("a\n1,5\n2,5", names=["a"], needs_target=False).X.tolist() == [[1.5], [2.5]]


@pytest.mark.parametrize("cell", ["inf", "1e999", "-", "(1)", "1-", "5%", "1_0", "10²", "1 2"])
def test_a_bad_cell_is_named_with_its_remedy(read, cell):
    with pytest.raises(ValueError, match=r"data, line 6, column 2 \('größe'\): .*--ignore 'größe'"):
        read(f"{CLEAN}\n1,{cell},no")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("a;y\n1.234;1", {}, "line 2, column 1 .*'1.234' may have.*--decimal"),
        ("a\ty\n1,234\t1", {}, "line 2, column 1 .*'1,234' may have.*--decimal"),
        ('a,y\n"1,234",1\n0.5,2', {}, "line 2, column 1 .*'1,234' may have.*--decimal"),
        ("a;y\n1,5;1\n2.5;2", {}, "line 3, column 1 .*decimal point, but line 2, column 1"),
        ("a,y\n1.5,1", {"decimal": ","}, "line 2, column 1 .*--decimal says otherwise"),
        ("a,y\n1,5,1\n2,5,2", {}, "line 2, column 3: .*in quotes"),
        ("a,b,y\n1,2,3\n1,2", {}, "line 3, column 3 .*ends with column 2"),
        ("a,,y\n1,2,3", {}, "line 2, column 2: .*no name"),
        ("a,a,y\n1,2,3", {}, "line 1, column 2 .*twice"),
        ("a,y\nkg,kind\n1,2", {}, "line 2, column 1 .*'kg' is not a number"),
        ("a,y\n1,2\n1,NA", {"missing": "error"}, "line 3, column 2 .*marked as missing"),
        ("a,y\n1,2\n1,", {"missing": "error"}, "line 3, column 2 .*empty"),
        ("a,y\n1,no", {"response": "numbers"}, "line 2, column 2 .*not a number"),
        ('a,y\n1,"no\n2,yes\n', {}, "line 2: a quotation mark is never closed"),
        ("1,2\n3,4", {"target": "1"}, "line 1: .*--no-header"),
        ("Title\n" + CLEAN, {"target": None}, "line 2: .*--target NAME; .* 'a', 'größe', 'y'"),
        (CLEAN, {"target": "z"}, "line 1: no column is named 'z'"),
        (CLEAN, {"ignore": ["z"]}, "no column is named 'z'; check --ignore"),
        (CLEAN, {"names": ["a", "z"]}, "no column is named 'z'; the model was fitted with it"),
        (CLEAN, {"names": ["a", "A"]}, "matches two of the names"),
        (CLEAN.encode("utf-16-le"), {}, "line 1: a zero byte.*--encoding"),
        (b"a\x81,y\n1,2", {}, "line 1: not UTF-8 or Windows-1252.*--encoding"),
        ("a,y\n,\n", {}, "no rows below its header"),
        (b"\xd0\xcf\x11\xe0\xa1", {}, "Excel workbook; save it as CSV"),
    ],
)
def test_refusals(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


@given(
    st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 2), min_size=1),
    st.sampled_from(",;\t|"),
    st.sampled_from(".,"),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_any_numbers_in_any_dialect(read, rows, delimiter, mark, line_end, encoding, quoting):
    text, rows = io.StringIO(), [(0.5, 1.0), *rows]
    writer = csv.writer(text, delimiter=delimiter, lineterminator=line_end, quoting=quoting)
    writer.writerows([["x; or, x", "y"], *([repr(v).replace(".", mark) for v in r] for r in rows)])
    table = read(text.getvalue().encode(encoding), response="numbers")
    assert list(zip(table.X[:, 0], table.y, strict=True)) == rows


def test_agrees_with_pandas(shared):
    path = Path(shared, "datasets/gasoline.csv")
    frame = pd.read_csv(path)
    table = read_dataset(path, Request(target="octane", response="numbers"))
    assert [table.target, *table.names] == list(frame.columns)
    np.testing.assert_allclose(np.column_stack([table.y, table.X]), frame, rtol=1e-13)


def test_written_text_stays_text_in_a_spreadsheet():
    risky = ["=1+1", "+x", "-x", "@x", " =x", "\tx", "007", "1e5", "3-4", "SEPT2", "5%", "1:30"]
    safe = ["age", "900 nm", "x1", "May", "a;=b", -1.5]
    text = io.StringIO()
    write_rows(text, risky, [safe])
    rows = list(csv.reader(text.getvalue().splitlines(), quoting=csv.QUOTE_NONNUMERIC))
    assert rows == [[f"'{cell}" for cell in risky], safe]
