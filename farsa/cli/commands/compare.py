"""Run several methods on one LIBSVM file, and tabulate what each reached and spent."""

import argparse
import json
from pathlib import Path

import farsa
from farsa.arrays import as_count, as_number
from farsa.cli.report import CONVERGED, NOT_CONVERGED
from farsa.io.files import write_atomically
from farsa.kernels import threads

LOSSES = {
    "logistic": farsa.Logistic,
    "least-squares": farsa.LeastSquares,
    "poisson": farsa.Poisson,
    "multinomial": farsa.Multinomial,
}
PICTURES = (".png", ".svg", ".pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="LIBSVM text: plain, gz, bz2 or xz")
    methods = f"from {', '.join(farsa.METHODS)}; default: all that take the problem"
    add("--methods", nargs="+", metavar="NAME", help=methods)
    add("--zero-based", action="store_true", help="the file counts columns from 0")
    add("--loss", choices=LOSSES, default="logistic", help="default: logistic")
    add("--lambda", dest="lam", type=float, metavar="LAMBDA", help="default: 1 / number of rows")
    add("--intercept", action="store_true", help="fit an unpenalised intercept")
    add("--tol", type=float, default=1e-6, help="relative accuracy; default: 1e-6")
    add("--max-iter", type=int, metavar="N", help="for each method; default: its own")
    add("--max-time", type=float, default=10, metavar="SECONDS", help="for each; default: 10")
    add("--threads", type=int, metavar="N", help="default: all usable cores")
    add("--plot", type=Path, metavar="PICTURE", help="draw the convergence: png, svg or pdf")
    add("--json", action="store_true", help="print only JSON")


def run(settings: argparse.Namespace) -> int:
    if settings.lam is not None:
        as_number(settings.lam, "--lambda")
    if settings.threads is not None:
        as_count(settings.threads, "--threads", 1, threads.MOST)
    if settings.plot is not None:
        _check_picture(settings.plot)
    with threads.limit(settings.threads):
        X, y = farsa.read_libsvm(settings.file, zero_based=settings.zero_based)
        try:
            loss = LOSSES[settings.loss](X, y, intercept=settings.intercept)
        except ValueError as error:
            raise ValueError(f"{settings.file}: {error}") from None
    methods = settings.methods and ",".join(settings.methods).split(",")
    limits = {name: getattr(settings, name) for name in ("tol", "max_iter", "max_time", "threads")}
    lam = 1 / len(y) if settings.lam is None else settings.lam
    comparison = farsa.compare(loss, lam, methods, **limits)
    print(json.dumps(comparison.rows(), indent=2) if settings.json else comparison)
    if settings.plot is not None:
        _draw(comparison, settings.plot)
    return CONVERGED if all(r.converged for r in comparison.results.values()) else NOT_CONVERGED


def _check_picture(path: Path) -> None:
    """Before the methods run, which may take minutes."""
    if path.suffix.lower() not in PICTURES:
        raise ValueError(f"--plot must end in {', '.join(PICTURES)}, not {path.name!r}")
    if not path.parent.is_dir():
        raise ValueError(f"--plot: there is no folder {path.parent}")
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise ValueError("--plot needs matplotlib: install farsa with its extra `plot`") from None


def _draw(comparison: farsa.Comparison, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 5), layout="constrained")
    comparison.plot(figure.add_subplot())
    with write_atomically(path) as file:
        figure.savefig(file, format=path.suffix[1:].lower())
