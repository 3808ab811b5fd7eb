"""Text columns and missing cells, against the same encoding made with pandas."""

import io
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from farsa.io import files
from farsa.io.datasets import read_dataset
from farsa.io.reading import Request
from farsa.io.tables import column, fast, lines, prepare
from farsa.matrices import encoding

PEOPLE = """\
sex,age,region,y
 m,30,north,1
f,NA,south,0
f ,50,,1
m,40,east,0
m,20,NA,?
f,60,north,0
"""


@pytest.fixture
def read(tmp_path):
    """The data, or the error's message, and the notes."""

    def read(text, **options):
        (tmp_path / "t.csv").write_bytes(text.encode() if isinstance(text, str) else text)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                data = read_dataset(tmp_path / "t.csv", Request(**{"target": "y"} | options))
            except ValueError as error:
                data = str(error)
        return data, "\n".join(str(note.message) for note in caught)

    return read


def table(**columns):
    frame = pd.DataFrame(columns)
    return frame.assign(y=np.arange(len(frame)) % 2).to_csv(index=False)


def test_levels_and_dropped_rows(read):
    data, notes = read(PEOPLE)
    assert data.names == ["sex=m", "age", "region=(missing)", "region=east", "region=north"]
    assert data.X.tolist() == [
        [1, 30, 0, 0, 1],
        [0, 50, 1, 0, 0],
        [1, 40, 0, 1, 0],
        [0, 60, 0, 0, 1],
    ]
    assert (data.y.tolist(), data.lines.tolist()) == ([1, 1, 0, 0], [2, 4, 5, 7])
    assert "2 of the 6 rows are dropped for missing cells: 1 in 'y', 1 in 'age'" in notes


def test_the_other_ways_with_missing_cells(read):
    data, notes = read(PEOPLE, missing="mean")
    assert data.X[:, 1].tolist() == [30, 45, 50, 40, 60]
    assert "filled with the column's mean: 1 in 'age'" in notes
    assert "line 3, column 2 ('age')" in read(PEOPLE, missing="error")[0]
    sparse = table(a=[1, None, None], b=[1, 2, 3])
    assert "say --missing mean to fill them in, or --ignore 'a'" in read(sparse)[0]
    assert "'a' is empty" in read(table(a=[None] * 3, b=[1, 2, 3]), missing="mean")[0]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1.5", "2", "2.5o"], "line 4, column 1 ('a'): '2.5o' is not a number, unlike '1.5'"),
        (["l2", "13", "14"], "line 2, column 1 ('a'): 'l2' is not a number, unlike '13' on line 3"),
        (["5%", "7%", "5%"], "line 2, column 1 ('a'): '5%' is not a number"),
        (["$1,200", "$80", "$80"], "'$1,200' is not a number"),
        ([f"{k} kg" for k in range(12)] * 3, "'0 kg' is not a number"),
    ],
)
def test_a_measurement_never_becomes_categories_unasked(read, cells, message):
    error, _ = read(table(a=cells))
    assert message in error and "--categorical 'a'" in error
    data, _ = read(table(a=cells), categorical=["A"])
    assert data.encoding.levels == [sorted(set(cells))]


def test_codes_keep_their_spelling(read):
    data, _ = read(table(zip=["007", "7", "10", "007"]), categorical=["zip"])
    assert data.names == ["zip=007", "zip=10", "zip=7"]
    fitted = read(table(k=[1, 2, 3]), categorical=["k"])[0].encoding
    again, notes = read("k,y\n3.0,1\n4.0,1", fitted=fitted, names=["k"])
    assert again.X.tolist() == [[0, 0, 1], [0, 0, 0]] and "in 1 of its rows: '4.0'" in notes


def test_what_is_assumed_of_text_is_noted(read):
    ids = [f"id{k}" for k in range(12)]
    data, notes = read(table(id=ids, day=["2024-01-31", "2024-02-01"] * 6, s=["F", "f", "m"] * 4))
    assert data.encoding.levels[0] == [] and "'id' has 12 different texts" in notes
    assert "'2024-01-31' count as text" in notes and "'F', 'f' count as different" in notes


@pytest.mark.parametrize("last", ["Total,10,26", ",10,26"])
def test_a_row_of_totals_is_no_data(read, last):
    data, notes = read(f"s,a,y\nu,1,5\nv,2,6\nu,3,7\nv,4,8\n{last}", response="numbers")
    assert data.y.tolist() == [5, 6, 7, 8] and "line 6: the last row holds totals" in notes


def test_many_levels_stay_sparse_and_too_many_are_refused(read, monkeypatch):
    codes = np.random.default_rng(0).integers(0, 300, 3000)
    text = table(shop=[f"s{code:03}" for code in codes], id=[f"p{k}" for k in range(3000)])
    X = read(text)[0].X
    assert sp.issparse(X) and X.nnz == 3000 and np.array_equal(X.argmax(axis=1), codes)
    for module in (column, prepare, encoding):
        monkeypatch.setattr(module, "MOST_LEVELS", 100)
    assert "'shop' has 300 levels, beyond the limit of 100" in read(text)[0]
    data, notes = read(table(a=codes, id=[f"p{k}" for k in range(3000)]))
    assert data.names == ["a"] and "3000 different texts" in notes
    assert "line 102, column 2 ('id')" in read(text, ignore=["shop"], categorical=["id"])[0]


def test_a_name_that_an_indicator_would_take(read):
    assert read("a,a=v,y\nu,1,0\nv,2,1")[0].names == ["a=v'", "a=v"]


def test_rows_for_predictions_keep_their_places(read):
    data, _ = read("a,b\n1,2\n,\n\n3,\n,\n", needs_target=False, keeps_rows=True)
    np.testing.assert_array_equal(data.X, [[1, 2], [np.nan] * 2, [3, np.nan]])


ODD_CELLS = ["", " ", "NA", " NA", "nan", "NAN", "inf", "1e999", "+1", "1.", ".5", "0x10", "1_0"]
ODD_CELLS += ["1,5", "1,234", "1.234", '"1,234.5"', "TRUE", "x", ' "x"', '"x', 'x"y', '"x"y', "é"]
ODD_CELLS += [
    '"a\nb"',
    "\n",
    "\r",
    "\0",
    "\x01",
    "1\x015",
    "\ufeff",
    "\udce9",
    ";",
    ",",
    "\t1",
    "1d2",
]


@pytest.mark.parametrize("seed", range(8))
def test_arrow_changes_no_result_note_or_error(read, seed, monkeypatch):
    """Odd cells at random places in a table of many chunks, read with the extra and without."""
    monkeypatch.setattr(files, "CHUNK", 300)
    monkeypatch.setattr(lines, "SAMPLE_LINES", 3)
    monkeypatch.setattr(fast, "LEAST_MEMORY", 0)
    taken, skip = [], lines.Lines.skip_chunk
    monkeypatch.setattr(lines.Lines, "skip_chunk", lambda *given: taken.append(skip(*given)))
    random, (delimiter, mark) = np.random.default_rng(seed), [",.", ";,", "\t.", " ."][seed % 4]
    for odd in ODD_CELLS:
        rows = [
            [f"{v:.5g}".replace(".", mark), str(k), "uvw"[k % 3], "note", str(v > 0), str(k % 2)]
            for k, v in enumerate(random.standard_normal(60))
        ]
        rows[random.integers(15, 60)][random.integers(6)] = odd
        end = delimiter * (seed == 4) + ("\r\n" if seed > 4 else "\n")
        text = "".join(delimiter.join(row) + end for row in [list("abcdey"), *rows])
        given = text.encode(errors="surrogateescape")
        quick, quick_notes = read(given, ignore=["d"])
        with monkeypatch.context() as without:
            without.setitem(sys.modules, "pyarrow.csv", None)
            slow, slow_notes = read(given, ignore=["d"])
        assert quick_notes == slow_notes
        if isinstance(slow, str):
            assert quick == slow
        else:
            for ours, theirs in zip(quick, slow, strict=True):
                assert np.array_equal(ours, theirs), odd
    assert len(taken) > len(ODD_CELLS)


def test_arrow_rounds_as_python_does(read, monkeypatch):
    monkeypatch.setattr(files, "CHUNK", 10_000)
    X = np.random.default_rng(0).integers(0, 2**62, (2000, 2)).view(float)
    text = io.StringIO()
    np.savetxt(text, X, "%.17g", ",", header="a,y", comments="")
    assert np.array_equal(read(text.getvalue(), response="numbers")[0].X, X[:, :1])
