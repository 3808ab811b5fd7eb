"""What must hold of the parsers on any bytes, for the seeded tests and for a fuzzer.

python tests/fuzzing.py {libsvm,table,model} -max_total_time=600   # needs atheris
"""

import json
import re
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np

from farsa.io import files, memory
from farsa.io.libsvm import parse_libsvm
from farsa.io.model import file as model_file
from farsa.io.reading import Request
from farsa.io.tables.prepare import prepare
from farsa.io.tables.text import read_text_table

MODEL = Path(__file__).with_name("fixtures") / "version-1.json"
REQUESTS = [
    Request(target="y"),
    Request(target="y", response="numbers"),
    Request(target="y", needs_target=False, names=["b", "a"]),
    Request(target="1", header=False),
    Request(target="y", missing="mean", categorical=["a"]),
    Request(target="y", decimal=",", ignore=["a"]),
]


def lines(data):
    return files.as_lines(iter([data[:7], data[7:]]), "data")


def parse_table(text, name, request):
    return prepare(read_text_table(text, name, request), request)


def check_libsvm(data):
    """Refused by name, or read exactly as Python reads it."""
    try:
        X, y = parse_libsvm(lines(data), "data", False)
    except ValueError as error:
        assert str(error).startswith("data"), error
        return
    rows = [line.split(b"#")[0].split() for line in b"".join(lines(data)).splitlines()]
    rows = [row for row in rows if row]
    assert y.tolist() == [float(row[0]) for row in rows]
    for k, row in enumerate(rows):
        pairs = [field.split(b":") for field in row[1:] if not field.startswith(b"qid:")]
        span = slice(*X.indptr[k : k + 2])
        expected = sorted(
            (float(index) - 1, float(value)) for index, value in pairs if float(value)
        )
        assert list(zip(X.indices[span], X.data[span], strict=True)) == expected


def check_table(data):
    """Refused by name, or finite, and the same once written out clean and read again."""
    request = REQUESTS[len(data) % len(REQUESTS)]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            table = parse_table(lines(data), "data", request)
        except ValueError as error:
            assert re.match(r"data(, line \d+| has no rows|: )", str(error)), error
            return
    table = table._replace(X=table.X.toarray()) if table.encoding.is_sparse else table
    height, width = table.X.shape
    assert height and width and np.isfinite(table.X).all()
    assert table.y is None or len(table.y) == height
    assert table.names is None or len(set(table.names)) == width
    rows = [",".join([*map(repr, row), "0"]) for row in table.X.tolist()]
    clean = "\n".join([",".join([*(f"c{k}" for k in range(width)), "y"]), *rows])
    assert np.array_equal(read_text_table(lines(clean.encode()), "", REQUESTS[0]).values, table.X)


def check_model(data):
    """Refused by name, or usable. A second try has a true checksum, to get past that test."""
    try:
        content = json.loads(data)
        content.pop("sha256", None)
        signed = [json.dumps(content | {"sha256": model_file.checksum(content)}).encode()]
    except (ValueError, TypeError, AttributeError, RecursionError):
        signed = []
    for text in (data, *signed):
        try:
            model = model_file.parse_model(text, "data")
        except ValueError as error:
            assert str(error).startswith("data is"), error
            continue
        if model.n_features < 1000 and np.max(np.abs(model.intercept)) < 700:
            assert len(model.predict(np.zeros((2, model.n_features)), np.zeros(2))) == 2


CHECKS = {"libsvm": check_libsvm, "table": check_table, "model": check_model}


def seeds(parser):
    if parser == "libsvm":
        text = "+1 1:0.5 3:-2e-3 # c\r\n-1 qid:2 7:12345678901234567890.5 2:.1\n2.5\n"
        return [text.encode(), text.encode("utf-16")]
    if parser == "table":
        texts = ["a,b,y\n1,2.5,u\n-3,4e1,v\n", 'sep=;\r\nT;;\r\n"a";b;y\r\n1.234,5;2,5;1\r\n;;\r\n']
        texts += ["1\t2\t3\n4\t5 000\tTRUE\n", ',a,b,y,\n0,"1,234.5",2,\xe9,\n']
        texts += ["a,b,y\n1,north,u\nNA,south,v\n3,,v\n4,north,\n5,east,u\n"]
        return [text.encode(encoding) for text in texts for encoding in ("cp1252", "utf-16")]
    content = json.loads(MODEL.read_text())
    many = {"loss": "multinomial", "intercept": [1, 2.5], "features": [0], "centres": None}
    many |= {"coefficients": [[1.5, -1]], "scales": None, "classes": [1, 2]}
    changes = [{}, many, {"loss": "poisson", "classes": None}]
    second = MODEL.with_name("version-2.json").read_bytes()
    return [*(json.dumps(content | change).encode() for change in changes), second]


def fuzz(parser, *flags):
    import atheris

    memory.available = lambda: 1 << 30  # asking the system takes longer than most inputs

    for name, module in list(sys.modules.items()):
        if name.startswith("farsa.io."):
            for value in list(vars(module).values()):
                if getattr(value, "__module__", None) == name:
                    for function in vars(value).values() if isinstance(value, type) else [value]:
                        if hasattr(function, "__code__"):
                            atheris.instrument_func(function)
    with tempfile.TemporaryDirectory() as corpus:
        for k, seed in enumerate(seeds(parser)):
            Path(corpus, str(k)).write_bytes(seed)
        limits = ["-timeout=20", "-max_len=2048", "-print_final_stats=1"]
        atheris.Setup([sys.argv[0], corpus, *limits, *flags], CHECKS[parser])
        atheris.Fuzz()


if __name__ == "__main__":
    fuzz(*sys.argv[1:])
