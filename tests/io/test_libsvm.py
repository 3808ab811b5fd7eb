import bz2
import gzip
import lzma

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from sklearn.datasets import load_svmlight_file

import farsa
from farsa.io import files

TEXT = "+1 1:0.5 3:-2\n-1\n2.5 2:1e3\n"
DOUBLES = st.floats(allow_nan=False, allow_infinity=False)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("libsvm")


def read(folder, content, **options):
    (folder / "data").write_bytes(content if isinstance(content, bytes) else content.encode())
    X, y = farsa.read_libsvm(folder / "data", **options)
    assert X.has_canonical_format
    return X.toarray().tolist(), y.tolist()


@pytest.mark.parametrize("chunk", [4, 5, 7, files.CHUNK])
@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("\n", "\r"),
        TEXT.rstrip(),
        TEXT.replace(" ", " \t").replace("\n", " \n\n"),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.encode("utf-32"),
        gzip.compress(TEXT.encode()),
        bz2.compress(TEXT.encode()),
        lzma.compress(TEXT.encode()),
        "# café\n1. qid:7 3:-2. 1:.5 # 4:4\n-1#\n25E-1 1:0 2:+1000",
    ],
)
def test_forms_of_one_file(folder, content, chunk, monkeypatch):
    monkeypatch.setattr(files, "CHUNK", chunk)
    assert read(folder, content) == ([[0.5, 0, -2], [0, 0, 0], [0, 1000, 0]], [1, -1, 2.5])


@pytest.mark.parametrize("chunk", [5, files.CHUNK])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1 0:1", "zero_based"),
        ("1 2:1 5:1 2:3", "index 2 stands twice"),
        ("1 2:1 2:0", "index 2 stands twice"),
        ("yes 1:1", "label 'yes'"),
        ("1,2 1:1", "label '1,2'"),
        ("1:1 2:1", "label '1:1'"),
        ("1 2", "'2' is not of the form"),
        ("1 -2:1", "'-2:1' is not of the form"),
        ("1 1.5:1", "'1.5:1' is not of the form"),
        ("1 2:", "value in '2:'"),
        ("1 2:1,5", "value in '2:1,5'"),
        ("1 2:nan", "value in '2:nan'"),
        ("1 2:1e999", "value in '2:1e999'"),
        ("1 2:1e", "value in '2:1e'"),
        ("1 2:.", "value in '2:.'"),
        ("1 2:1\0", "value in"),
        ("1 18446744073709551617:1", "beyond the limit"),
    ],
)
def test_a_malformed_line_is_named(folder, line, message, line_end, chunk, monkeypatch):
    monkeypatch.setattr(files, "CHUNK", chunk)
    with pytest.raises(ValueError, match=f"data, line 5: .*{message}"):
        read(folder, f"{TEXT}\n{line}\n1 1:1\n".replace("\n", line_end))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        ("# nothing\n\n", "no rows"),
        (gzip.compress(TEXT.encode())[:-6], "damaged"),
        (lzma.compress(TEXT.encode())[:-9], "damaged"),
        (bz2.compress(TEXT.encode())[:12] + bytes(30), "damaged"),
        (TEXT.encode("utf-16")[:-1], "damaged UTF-16"),
    ],
)
def test_unusable_files(folder, content, message):
    with pytest.raises(ValueError, match=message):
        read(folder, content)


def test_an_endless_line(folder, monkeypatch):
    monkeypatch.setattr(files, "CHUNK", 64)
    monkeypatch.setattr(files, "LONGEST_LINE", 1000)
    with pytest.raises(ValueError, match="line 4: it is longer than"):
        read(folder, TEXT + " " * 2000)


def test_width_and_base(folder):
    assert read(folder, "1 0:3 1:4", zero_based=True)[0] == [[3, 4]]
    assert read(folder, "1 1:3", n_features=2)[0] == [[3, 0]]
    with pytest.warns(UserWarning, match="beyond n_features = 1 are ignored"):
        assert read(folder, "1 1:3 2:4", n_features=1)[0] == [[3]]


def test_numbers_are_rounded_as_python_rounds_them(folder):
    random = np.random.default_rng(0)
    numbers = random.standard_normal(40_000) * 10.0 ** random.integers(-12, 12, 40_000)
    fields = [
        f"{x:.{digits}g}" for x, digits in zip(numbers, random.integers(1, 25, 40_000), strict=True)
    ]
    tie = "9007199254740993"
    fields += [tie, tie + ".0", tie + "." + "0" * 900 + "1", "0." + "0" * 900 + "1e905", "5e-324"]
    fields += ["1e-99999999999999999999", "18446744073709551616", "0" * 30 + "1.5"]
    assert read(folder, "\n".join(fields))[1] == [float(field) for field in fields]


@given(st.text("01 :.-e#\n\r\tqid,", max_size=30))
def test_any_text_is_read_as_python_would_or_refused(folder, text):
    try:
        _, labels = read(folder, text.replace("1" * 5, "1"))
    except ValueError as error:
        assert "line" in str(error) or "no rows" in str(error)
    else:
        rows = [line.split("#")[0].split() for line in text.replace("1" * 5, "1").splitlines()]
        assert labels == [float(row[0]) for row in rows if row]


@given(
    arrays(float, array_shapes(min_dims=2, max_dims=2), elements=DOUBLES, fill=st.just(0.0)),
    DOUBLES,
    st.sampled_from(["", ".gz", ".bz2", ".xz"]),
    st.sampled_from([np.array, sp.csc_matrix]),
)
def test_round_trip(folder, X, label, suffix, storage):
    farsa.write_libsvm(folder / f"out{suffix}", storage(X), np.full(len(X), label))
    again, y = farsa.read_libsvm(folder / f"out{suffix}")
    assert (again.toarray().tolist(), set(y)) == (X.tolist(), {label})


def test_a_failed_write_keeps_the_earlier_file(tmp_path):
    path = tmp_path / "data"
    path.write_text(TEXT)
    with pytest.raises(ValueError, match="X has NaN at row 1, column 0"):
        farsa.write_libsvm(path, [[1.0], [np.nan]], [1, 2])
    with pytest.raises(KeyboardInterrupt), files.write_atomically(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [entry.read_text() for entry in tmp_path.iterdir()] == [TEXT]


@pytest.mark.parametrize("name", ["a9a", "svmguide3", "leu", "cpusmall"])
def test_agrees_with_scikit_learn(name, shared, dataset):
    with lzma.open(shared / "datasets" / f"{name}.xz") as file:
        X, y = load_svmlight_file(file)
    assert (dataset(name)[0] != X).nnz == 0
    np.testing.assert_array_equal(dataset(name)[1], y)
