"""Processor time and peak memory of `farsa fit` on a file, and on one with ten times the rows."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import scipy.sparse as sp

import farsa

ROWS, COLUMNS, DENSITY = 30_000, 50, 0.3
# Both figures leave out what starting Python and importing take.
MEASURE = r"""if True:
    import re, sys, time
    from farsa.cli import main
    def peak():
        return int(re.search(r"VmHWM:\s*(\d+)", open("/proc/self/status").read())[1])
    main(["info"])
    started, before = time.process_time(), peak()
    assert main() == 0
    print(time.process_time() - started, (peak() - before) * 1024)"""


def measure(path: Path, flags: list[str]) -> tuple[float, float]:
    command = [sys.executable, "-c", MEASURE, "fit", str(path), "--threads", "1", *flags]
    seconds, peak = subprocess.check_output(command, text=True).splitlines()[-1].split()
    return float(seconds), float(peak)


def main() -> None:
    random = np.random.default_rng(0)
    X = random.standard_normal((ROWS, COLUMNS)).round(4) * (
        random.random((ROWS, COLUMNS)) < DENSITY
    )
    y = np.sign(X[:, :10].sum(axis=1) + random.logistic(size=ROWS))
    print("| format | rows | file, MB | seconds | memory, MB |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data")
        farsa.write_libsvm(path, sp.csr_matrix(X), y)
        samples = {"LIBSVM": ("", path.read_text(), [])}
        np.savetxt(path, np.column_stack([y, X]), "%g", ",")
        header = "y" + "".join(f",x{k}" for k in range(COLUMNS)) + "\n"
        samples["CSV"] = header, path.read_text(), ["--target", "y"]
        for name, (header, rows, flags) in samples.items():
            for times in (1, 10):
                path.write_text(header + rows * times)
                seconds, peak = measure(path, flags)
                sizes = f"{path.stat().st_size / 1e6:.0f} | {seconds:.2f} | {peak / 1e6:.0f}"
                print(f"| {name} | {ROWS * times:,} | {sizes} |")


if __name__ == "__main__":
    main()
