"""Fit a sparse model to a LIBSVM file."""

import argparse
import time
from typing import Any

import farsa
from farsa.arrays import as_count, as_number
from farsa.cli.report import report
from farsa.kernels import threads

LOSSES = {"logistic": farsa.Logistic, "least-squares": farsa.LeastSquares}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="LIBSVM text: plain, gz, bz2 or xz")
    parser.add_argument("--zero-based", action="store_true", help="the file counts columns from 0")
    parser.add_argument("--loss", choices=LOSSES, default="logistic", help="default: logistic")
    parser.add_argument(
        "--lambda", dest="lam", type=float, metavar="LAMBDA", help="default: 1 / number of rows"
    )
    add_solver_arguments(parser)


def add_solver_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--method", choices=farsa.METHODS, default="farsa", help="default: farsa")
    parser.add_argument("--tol", type=float, default=1e-6, help="relative accuracy; default: 1e-6")
    parser.add_argument("--max-iter", type=int, metavar="N", help="default: 1000")
    parser.add_argument("--max-time", type=float, metavar="SECONDS", help="default: no limit")
    parser.add_argument("--threads", type=int, metavar="N", help="default: all usable cores")
    parser.add_argument("--json", action="store_true", help="print only JSON")


def run(settings: argparse.Namespace) -> int:
    if settings.lam is not None:
        as_number(settings.lam, "--lambda")
    with threads.limit(thread_count(settings)):
        X, y = farsa.read_libsvm(settings.file, zero_based=settings.zero_based)
    lam = 1 / len(y) if settings.lam is None else settings.lam
    return fit_and_report(settings, settings.file, X, y, settings.loss, lam)


def thread_count(settings: argparse.Namespace) -> int | None:
    return (
        None
        if settings.threads is None
        else as_count(settings.threads, "--threads", 1, threads.MOST)
    )


def fit_and_report(
    settings: argparse.Namespace, source: str, X: Any, y: Any, loss_name: str, lam: float
) -> int:
    with threads.limit(thread_count(settings)):
        started = time.perf_counter()
        try:
            loss = LOSSES[loss_name](X, y)
        except ValueError as error:
            raise ValueError(f"{source}: {error}") from None
        limits = {"tol": settings.tol, "max_iter": settings.max_iter, "max_time": settings.max_time}
        result = farsa.solve(loss, lam, method=settings.method, **limits)
        seconds = time.perf_counter() - started
    facts = {"data": source, "rows": X.shape[0], "columns": X.shape[1], "loss": loss_name}
    facts |= {"lambda": lam, "method": settings.method, "seconds": seconds}
    return report(facts, result, settings.json)
