"""`farsa fit` on a file, against pandas reading it, and on a tenth of the rows."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import farsa
from benchmarks.harness import tables
from benchmarks.harness.processes import THIS_PYTHON
from benchmarks.harness.suite import Bench, Section, Suite
from benchmarks.harness.tables import Row, number
from benchmarks.harness.timing import best_times

COLUMNS, FEW_ROWS = 20, 500
COPIES = (1, 100, 1000)  # of those rows; the first shows what a command costs with hardly any data
FILES = ("csv", 4), ("csv", 16), ("libsvm", 4)  # with so many decimals
PEAK = "print(open('/proc/self/status').read().partition('VmHWM:')[2].split()[0])"  # in KiB

METHOD = f"""\
A logistic fit to {COLUMNS} dense columns, by the command line. Seconds are those of a whole new
process, with its imports from cached bytecode, and the best of several.
Beside them is a new process that only calls `pandas.read_csv`. Memory is the resident peak beyond
that for {FEW_ROWS} rows, as a multiple of the matrix in double precision.
"""


def _measure(suffix: str, decimals: int, bench: Bench) -> Row:
    random = np.random.default_rng(0)
    X = random.standard_normal((FEW_ROWS, COLUMNS)).round(decimals)
    y = np.sign(X[:, :10].sum(axis=1) + random.logistic(size=FEW_ROWS))
    with tempfile.TemporaryDirectory() as folder:
        path, header, flags = Path(folder, f"data.{suffix}"), "", []
        if suffix == "csv":
            np.savetxt(path, np.c_[y, X], "%s", ",")
            header, flags = (
                "y" + "".join(f",x{k}" for k in range(COLUMNS)) + "\n",
                ["--target", "y"],
            )
        else:
            farsa.write_libsvm(path, X, y)
        arguments = ["fit", str(path), *flags]
        fit = f"from farsa.cli import main; assert main({arguments!r}) == 0; {PEAK}"
        read = f"import pandas; pandas.read_csv({str(path)!r})"
        calls = [partial(THIS_PYTHON.output, code) for code in (fit, read)[: 1 + bool(header)]]
        text, lines, peaks = path.read_text(), [], []
        for copies in COPIES:
            path.write_text(header + text * copies)
            peaks.append(1024 * int(calls[0]().split()[-1]))
            ours, theirs, *_ = [*best_times(calls, 3), np.nan]
            memory = (peaks[-1] - peaks[0]) / (X.nbytes * copies) if copies > 1 else np.nan
            figures = path.stat().st_size / 1e6, ours, theirs, theirs / ours, memory
            lines.append([suffix, decimals, f"{FEW_ROWS * copies:,}", *map(number, figures)])
    return {"lines": lines}


TIMES = Section(
    "Times",
    {f"{suffix} {decimals}": partial(_measure, suffix, decimals) for suffix, decimals in FILES},
    tables.listing(
        "format", "decimals", "rows", "file, MB", "farsa fit, s", "pandas, s", "ratio", "memory"
    ),
)
SUITE = Suite("Fitting a file", METHOD, [TIMES])
