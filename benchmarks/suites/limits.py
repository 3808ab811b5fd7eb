"""How close farsa comes to the machine's limits: kernels, threads, memory, saving H, reading."""

import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.datasets import load_svmlight_file

import farsa
from benchmarks.harness.suite import Bench, Section, Suite
from benchmarks.harness.tables import Figure, Row, listing, number
from benchmarks.harness.timing import bandwidth, best_times, peak_bytes
from benchmarks.problems import large
from benchmarks.problems.sets import FILES, LARGE
from benchmarks.problems.tasks import Matrix, Task, make_task, size_in_bytes
from benchmarks.solvers import ours
from benchmarks.suites.speed import LAMBDAS
from farsa.kernels import threads
from farsa.matrices import as_matrix

Lines = Iterator[list[object]]

CASES = [(model, rule) for model, rules in LAMBDAS.items() for rule in rules]
WIDEST_GRAM = 1000  # columns


def _task(X: Matrix, y: np.ndarray, model: str = "logistic", rule: str = "1/N") -> Task:
    return make_task(X, y, model, rule, intercept=False)


def _solve(task: Task, count: int | None = None, save: Any = "auto", **limits: Any) -> farsa.Result:
    with threads.limit(count), warnings.catch_warnings():
        warnings.simplefilter("ignore", farsa.ConvergenceWarning)  # where a limit is meant to act
        return farsa.solve(ours.loss_of(task, save_hessian=save), ours.lams_of(task)[0], **limits)


@cache
def _gemm_rate(precision: str) -> float:
    square = np.random.default_rng(0).random((3000, 3000)).astype(precision)
    return 2 * len(square) ** 3 / best_times([partial(np.matmul, square, square)])[0]


def _kernels(name: str, task: Task) -> Lines:
    X, y = task.X, task.y
    matrix, loss, x = as_matrix(X, "X"), farsa.Logistic(X, y), np.full(X.shape[1], 1e-3)
    calls = [partial(matrix.transposed_times, y), partial(loss.at, x)]
    calls.append(partial(loss.at(x).hessian_times, x))
    ideals = [size_in_bytes(X) / bandwidth()] * len(calls)
    if X.shape[1] <= WIDEST_GRAM:
        weights = np.full(len(y), 1 / len(y))
        calls += [partial(matrix.gram, weights), partial(matrix.gram, weights, loss.scales)]
        ideals += [len(y) * X.shape[1] ** 2 / _gemm_rate(p) for p in ("float64", "float32")]
    with threads.limit(None):
        times = [best_times([call], 0.4)[0] for call in calls]
    cells = [f"{ideal / seconds:.0%}" for ideal, seconds in zip(ideals, times, strict=True)]
    yield [name, number(bandwidth() / 1e9), *cells, *["-"] * (5 - len(cells))]


def _threads(name: str, task: Task) -> Lines:
    calls = [partial(_solve, task, count) for count in (1, 2)]
    one, two = best_times(calls, 5 if name in LARGE else 0.5)
    same = calls[0]().x.tobytes() == calls[1]().x.tobytes()
    yield [name, *map(number, (1000 * one, 1000 * two, one / two)), "yes" if same else "NO"]


def _memory(name: str, task: Task) -> Lines:
    X = task.X
    other = ("CSC", X.tocsc()) if sp.issparse(X) else ("float32", X.astype(np.float32))
    for label, matrix in ((name, X), (f"{name}, {other[0]}", other[1])):
        tasks = [replace(_task(X, task.y, *case), X=matrix) for case in CASES]
        peak, size = max(peak_bytes(partial(_solve, each)) for each in tasks), size_in_bytes(matrix)
        yield [label, *map(number, (size / 1e6, peak / 1e6, peak / size, 8 * sum(X.shape) / 1e6))]


def _growth(name: str, task: Task) -> Lines:
    data = (task.X, task.y), getattr(large, name)(scale=10)
    calls = [partial(_solve, _task(*each, rule="max/20")) for each in data]
    figures = [best_times([call], 3)[0] for call in calls], list(map(peak_bytes, calls))
    yield [name, *(number(after / before) for before, after in figures)]


def _reading(name: str, task: Task) -> Lines:
    with tempfile.TemporaryDirectory() as folder:
        farsa.write_libsvm(path := Path(folder, "data"), task.X, task.y)
        readers = farsa.read_libsvm, load_svmlight_file
        own, theirs = (1000 * best_times([partial(read, str(path))])[0] for read in readers)
        yield [name, *map(number, (path.stat().st_size / 1e6, own, theirs, theirs / own))]


def _saving(name: str, task: Task) -> Lines:
    for case in CASES:
        each = _task(task.X, task.y, *case)
        limit = 4 * _solve(each).seconds + 0.01
        calls = [partial(_solve, each, save=way, max_time=limit) for way in ("auto", True, False)]
        auto, *forced = best_times(calls, 0.3)
        saves = _solve(each, save="thesis", max_iter=1).hessian.saved
        thesis = Figure(forced[not saves] / min(forced), forced[not saves] > limit)
        times = [str(Figure(1000 * seconds, seconds > limit)) for seconds in (auto, *forced)]
        verdict = f"{'save' if saves else 'do not'}: {thesis}"
        yield [" ".join([name, *case]), *times, number(auto / min(forced)), verdict]


def _section(
    title: str, note: str, header: str, lines: Callable[[str, Task], Lines], names: Sequence[str]
) -> Section:
    def measure(name: str, bench: Bench) -> Row:
        return {"lines": list(lines(name, _task(*bench.cache.load(name))))}

    cases = {f"{name} {lines.__name__.lstrip('_')}": partial(measure, name) for name in names}
    return Section(title, cases, listing(*header.split(" | ")), f"{note}\n")


SECTIONS = [
    _section(
        "Kernels",
        "A pass's fraction of the bandwidth, counted on X as SciPy or NumPy holds it, and the\n"
        "Gram matrix's fraction of BLAS's GEMM rate in the same precision.",
        "X | bandwidth, GB/s | X'u | loss and gradient | Hessian product | Gram | Gram, single",
        *(_kernels, LARGE),
    ),
    _section(
        "Threads",
        "Logistic loss, lambda = 1/N, default settings, building the loss included.",
        "X | 1 thread, ms | 2 threads, ms | ratio | same bits",
        *(_threads, FILES + LARGE),
    ),
    _section(
        "Memory",
        "The peak allocated beyond the input, over the four cases, vectors and H included.",
        "X | X, MB | peak, MB | peak / X | a vector of each length, MB",
        *(_memory, LARGE),
    ),
    _section(
        "Ten times the rows",
        "Logistic loss, a twentieth of the largest useful lambda.",
        "X | time ratio | memory ratio",
        *(_growth, ("tall", "square", "text", "clicks")),
    ),
    _section(
        "Reading LIBSVM text",
        "Plain text, as `write_libsvm` writes it.",
        "X | MB | farsa, ms | scikit-learn, ms | ratio",
        *(_reading, ("a9a", "madelon", "news20-tfidf-bin", "text")),
    ),
    _section(
        "Saving H or not",
        "Milliseconds, and ratios to the better forced choice. `>` marks a run cut off.",
        "case | auto | True | False | auto's ratio | Algorithm 8 and its ratio",
        *(_saving, FILES + LARGE),
    ),
]
SUITE = Suite("Kernels, threads and memory", "", SECTIONS)
