"""`farsa -p PROFILE`: the command line of the authors' program, FaRSA 2.0."""

import argparse
import sys
import time
import warnings
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

import farsa
from farsa.algorithm.reference_trace import Tracer
from farsa.api import Solver
from farsa.io.files import write_atomically
from farsa.io.profile import report
from farsa.io.profile.options import profile_lambda, read_profile, solve_settings
from farsa.kernels import threads
from farsa.metrics import classification

# The first three are the authors', which leaves no room for this package's usual 2.
STATUSES = {"converged": 0, "max_iter": 1, "max_time": 2}
BAD_INPUT, STALLED, INTERRUPTED = 3, 4, 130
SILENT, SUMMARY, REPORT, CSV, TABLE, BOTH = range(6)
LOSSES = {1: farsa.Logistic, 2: farsa.LeastSquares}
EPILOG = "exit status: 0 optimal, 1 iteration limit, 2 time limit, 3 bad input, 4 no progress"


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}; usage: farsa -p PROFILE [-n NAME]")


def main(arguments: list[str]) -> int:
    parser = Parser(prog="farsa", description="Run a FaRSA 2.0 profile file.", epilog=EPILOG)
    parser.add_argument("-p", dest="profile", required=True, help="a file of `key: value` lines")
    parser.add_argument("-n", dest="name", help="the problem's name at print level 3")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = lambda message, *_, **__: _complain(message)
            settings = parser.parse_args(arguments)
            return run(settings.profile, settings.name)
    except KeyboardInterrupt:
        return INTERRUPTED
    except (ValueError, MemoryError) as error:
        _complain("not enough memory" if isinstance(error, MemoryError) else error)
    except OSError as error:
        _complain(f"{error.filename or 'output'}: {error.strerror}")
    return BAD_INPUT


def _complain(message: object) -> None:
    print(f"farsa: {message}", file=sys.stderr)


def run(path: str, name: str | None) -> int:
    profile = read_profile(path)
    _check_files(path, profile)
    X, y = farsa.read_libsvm(profile["data_file"])
    try:
        loss = LOSSES[profile["objective_function_type"]](X, y)
    except ValueError as error:
        raise ValueError(f"{profile['data_file']}: {error}") from None
    test = _read_test(profile["test_data_file"], X.shape[1], y) if profile["do_test"] else None

    lam, norms, tracer = profile_lambda(profile, len(y)), [], Tracer()
    solver = Solver(
        loss, callback=lambda at: norms.append(float(abs(at.x).sum())), **solve_settings(profile)
    )
    solver.method = solver.method._replace(run=tracer.run)
    penalty = solver.bind(lam)
    with threads.limit(None):
        result, _ = solver.run(solver.first_point(penalty, None), penalty, time.perf_counter())

    level = profile["print_level"]
    lines = report.summary(result, tracer.rules.threshold)
    if test is not None:
        is_logistic = profile["objective_function_type"] == 1
        lines += _scores(*test, result.x, np.unique(y), is_logistic)
    if level >= TABLE:
        lines = report.table(result, norms, tracer.rules.notes, lam, profile["xi"]) + lines
    if level == CSV:
        row = report.csv_row(name or Path(profile["data_file"]).name, result)
        print(report.CSV_HEADER, row, sep="\n")
    elif level != SILENT:
        _deliver(profile, lines, lam, result)
    if level != SILENT and not result.converged:
        _complain(f"not converged: {result.message}")
    return STATUSES.get(result.status, STALLED)


def _check_files(path: str, profile: dict[str, Any]) -> None:
    """Refuse before the solve what would fail after it."""
    for key in ["data_file"] + ["test_data_file"] * profile["do_test"]:
        if not profile[key]:
            raise ValueError(f"{path} has no line `{key}: FILE`")
    if profile["data_format"].lower() != "libsvm":
        raise ValueError(f"{path}: data_format must be libsvm, not {profile['data_format']!r}")
    if _writes_report(profile):
        output = Path(profile["output_file"]).resolve()
        inputs = path, profile["data_file"], profile["test_data_file"]
        if output.is_dir() or not output.parent.is_dir():
            raise ValueError(f"{path}: output_file {profile['output_file']} cannot be created")
        if output in [Path(name).resolve() for name in inputs]:
            raise ValueError(f"{path}: output_file would overwrite {profile['output_file']}")


def _writes_report(profile: dict[str, Any]) -> bool:
    return bool(profile["output_file"]) and profile["print_level"] in (REPORT, TABLE, BOTH)


def _read_test(path: str, width: int, labels: Any) -> tuple[Any, Any]:
    classes = np.unique(labels)
    if len(classes) != 2:
        raise ValueError(f"do_test needs two labels in data_file, which has {len(classes)}")
    X, y = farsa.read_libsvm(path, n_features=width)
    for label in np.setdiff1d(y, classes)[:1]:
        raise ValueError(f"{path} has the label {label:g}, which data_file has not")
    return X, y


def _scores(X: Any, y: Any, x: Any, classes: Any, logistic: bool) -> list[str]:
    boundary = 0.0 if logistic else classes.mean()  # least squares predicts the label itself
    predicted = classes[(X @ x > boundary).astype(int)]
    scores = classification(y, predicted, classes[1])
    return [f"{name.capitalize()}: {score:f}" for name, score in scores.items()]


def _deliver(profile: dict[str, Any], lines: list[str], lam: float, result: farsa.Result) -> None:
    final = []
    if profile["print_final_x"]:
        final = ["x_final: " + " ".join(map(repr, result.x.tolist()))]
    if not _writes_report(profile):
        print(*lines, *final, sep="\n")
        return
    if profile["print_level"] != TABLE:
        print(*lines, sep="\n")
    whole = [f"Data file: {profile['data_file']}", f"Lambda: {lam!r}", *lines, *final, ""]
    with write_atomically(profile["output_file"]) as file:
        file.write("\n".join(whole).encode(errors="surrogateescape"))
