"""How close farsa comes to the machine's limits: kernels, threads, memory, saving H, reading.

    python benchmarks/limits.py --data FOLDER

Writes docs/limits-table.md. Needs scikit-learn, for its LIBSVM reader.
"""

import argparse
import math
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import large_problems
import machine
import numpy as np
import problems
import scipy.sparse as sp
from problems import CASES, FILES, LARGE, Case, Matrix
from report import markdown, number
from sklearn.datasets import load_svmlight_file

import farsa
from farsa.kernels import threads
from farsa.matrices import as_matrix

Data = dict[str, tuple[Matrix, np.ndarray]]
Lines = Iterator[list[str]]


def race(calls: Sequence[Callable[[], object]], seconds: float = 1.0) -> list[float]:
    """Each call's best time. They take turns, so that a noisy machine slows them alike."""
    best, started, rounds = [math.inf] * len(calls), time.perf_counter(), 0
    while rounds < 2 or (rounds < 50 and time.perf_counter() - started < seconds):
        rounds += 1
        for index, call in enumerate(calls):
            if best[index] == math.inf or best[index] < 3 * min(best):
                start = time.perf_counter()
                call()
                best[index] = min(best[index], time.perf_counter() - start)
    return best


def solve(case: Case, count: int | None = None, save: Any = "auto", **limits: Any) -> farsa.Result:
    loss = farsa.Logistic if case.loss == "logistic" else farsa.LeastSquares
    with threads.limit(count):
        return farsa.solve(loss(case.X, case.y, save_hessian=save), case.lam, **limits)


def kernels(data: Data, bandwidth: float) -> Lines:
    square = np.random.default_rng(0).random((3000, 3000))
    single = square.astype(np.float32)
    rates = [2 * 3000**3 / race([partial(np.matmul, A, A)])[0] for A in (square, single)]
    time.sleep(1)  # BLAS's threads spin for a while
    for name in [name for name in LARGE if name in data]:
        X, y = data[name]
        matrix, loss = as_matrix(X, "X"), farsa.Logistic(X, y)
        x, read = np.full(X.shape[1], 1e-3), problems.size_in_bytes(X) / bandwidth
        weights = np.full(len(y), 1 / len(y))
        passes = (
            partial(matrix.transposed_times, y),
            partial(loss.at, x),
            partial(loss.at(x).hessian_times, x),
        )
        with threads.limit(None):
            shares = [read / seconds for seconds in race(passes)]
            if X.shape[1] <= 1000:
                grams = (
                    partial(matrix.gram, weights),
                    partial(matrix.gram, weights, loss.scales),
                )
                flops = X.shape[0] * X.shape[1] ** 2
                shares += [flops / t / rate for t, rate in zip(race(grams), rates, strict=True)]
        yield [name, *(f"{share:.0%}" for share in shares), *["-"] * (5 - len(shares))]


def scaling(data: Data) -> Lines:
    for name, (X, y) in data.items():
        case = problems.make_case(X, y, CASES[0])
        one, two = race(
            [partial(solve, case, count) for count in (1, 2)], 5 if name in LARGE else 0.5
        )
        same = solve(case, 1).x.tobytes() == solve(case, 2).x.tobytes()
        yield [
            name,
            number(1000 * one),
            number(1000 * two),
            f"{one / two:.2f}",
            "yes" if same else "NO",
        ]


def peak_bytes(case: Case) -> int:
    tracemalloc.start()
    solve(case)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def memory(data: Data) -> Lines:
    for name in [name for name in LARGE if name in data]:
        X, y = data[name]
        other = ("CSC", X.tocsc()) if sp.issparse(X) else ("float32", X.astype(np.float32))
        for label, matrix in ((name, X), (f"{name}, {other[0]}", other[1])):
            peak = max(peak_bytes(problems.make_case(matrix, y, case)) for case in CASES)
            size, vector = problems.size_in_bytes(matrix), 8 * sum(X.shape)
            yield [
                label,
                number(size / 1e6),
                number(peak / 1e6),
                f"{peak / size:.2f}",
                number(vector / 1e6),
            ]


def growth() -> Lines:
    for name in ("tall", "square", "text", "clicks"):
        make = getattr(large_problems, name)
        small, large = (problems.make_case(*make(scale=s), CASES[1]) for s in (1, 10))
        times = race([partial(solve, small)], 2)[0], race([partial(solve, large)], 4)[0]
        yield [name, f"{times[1] / times[0]:.1f}", f"{peak_bytes(large) / peak_bytes(small):.1f}"]


def saving(data: Data) -> Lines:
    for name, (X, y) in data.items():
        for case_name in CASES:
            case = problems.make_case(X, y, case_name)
            limit = 4 * solve(case).seconds + 0.01
            runs = [partial(solve, case, save=way, max_time=limit) for way in ("auto", True, False)]
            auto, *forced = race(runs, 0.3)
            cells = [(">" if t > limit else "") + number(1000 * t) for t in forced]
            thesis = solve(case, save="thesis", max_iter=1).hessian.saved
            figures = auto / min(forced), forced[not thesis] / min(forced)
            cut_off = ">" * (forced[not thesis] > limit)
            verdict = f"{'save' if thesis else 'do not'}: {cut_off}{figures[1]:.2f}"
            yield [f"{name} {case_name}", number(1000 * auto), *cells, f"{figures[0]:.2f}", verdict]


def reading(data: Data) -> Lines:
    with tempfile.TemporaryDirectory() as scratch:
        path = str(Path(scratch, "data"))
        for name in [
            name for name in ("a9a", "madelon", "news20-tfidf-bin", "text") if name in data
        ]:
            farsa.write_libsvm(path, *data[name])
            ours, theirs = (
                race([partial(read, path)])[0] for read in (farsa.read_libsvm, load_svmlight_file)
            )
            size = Path(path).stat().st_size / 1e6
            yield [
                name,
                number(size),
                number(1000 * ours),
                number(1000 * theirs),
                f"{theirs / ours:.1f}",
            ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, required=True, metavar="FOLDER")
    parser.add_argument(
        "--output", type=Path, default=Path(__file__).parents[1] / "docs", metavar="DIR"
    )
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", farsa.ConvergenceWarning)
    data = {name: (X, y) for name, X, y in problems.matrices(arguments.data, FILES + LARGE)}
    facts = machine.describe()
    sections = [
        (
            "Kernels",
            "A pass's share of the bandwidth, counted on X as SciPy or NumPy holds it, and the\n"
            "Gram matrix's share of BLAS's GEMM rate in the same precision.",
            ["X", "X'u", "loss and gradient", "Hessian product", "Gram", "Gram, single"],
            kernels(data, facts["bandwidth"]),
        ),
        (
            "Threads",
            "Logistic loss, lambda = 1/N, default settings, building the loss included.",
            ["X", "1 thread, ms", "2 threads, ms", "ratio", "same bits"],
            scaling(data),
        ),
        (
            "Memory",
            "The peak allocated beyond the input, over the four cases, vectors and H included.",
            ["X", "X, MB", "peak, MB", "peak / X", "a vector of each length, MB"],
            memory(data),
        ),
        (
            "Ten times the rows",
            "Logistic loss, a twentieth of the largest useful lambda.",
            ["X", "time ratio", "memory ratio"],
            growth(),
        ),
        (
            "Reading LIBSVM text",
            "Plain text, as `write_libsvm` writes it.",
            ["X", "MB", "farsa, ms", "scikit-learn, ms", "ratio"],
            reading(data),
        ),
        (
            "Saving H or not",
            "Milliseconds, and ratios to the better forced choice. `>` marks a run cut off.",
            ["case", "auto", "True", "False", "auto's ratio", "Algorithm 8 and its ratio"],
            saving(data),
        ),
    ]
    page = (
        "# Kernels, threads and memory\n\n"
        "Written by `python benchmarks/limits.py --data FOLDER` on "
        f"{facts['cores']} cores of {facts['cpu']}, reading {facts['bandwidth'] / 1e9:.1f} GB/s.\n"
    )
    for title, method, header, lines in sections:
        print(section := f"\n## {title}\n\n{method}\n\n{markdown(header, lines)}", flush=True)
        page += section
    (arguments.output / "limits-table.md").write_text(page)


if __name__ == "__main__":
    main()
