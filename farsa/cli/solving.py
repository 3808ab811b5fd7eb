"""The options that describe a problem and its solve, shared by `fit`, `path` and `cv`."""

import argparse
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import farsa
from farsa.arrays import as_count, as_number
from farsa.cli import cluster, data, losses, penalties
from farsa.kernels import threads
from farsa.result import Progress


def add_problem_arguments(parser: argparse.ArgumentParser) -> Any:
    """Returns the group in which a command says how it takes lambda."""
    data.add_arguments(parser)
    data.add_role_arguments(parser)
    cluster.add_arguments(parser)
    group = parser.add_argument_group("the model")
    losses.add_arguments(group)
    penalties.add_arguments(group)
    return group


def add_grid_arguments(group: Any) -> None:
    add = group.add_argument
    add("--lambdas", type=_numbers, metavar="A,B,...", help="default: the grid below")
    add("--n-lambdas", type=int, default=100, metavar="N", help="default: 100")
    add("--lambda-ratio", type=float, metavar="R", help="smallest over largest; default: 0.001")


def add_solver_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the solver").add_argument
    add("--method", choices=farsa.METHODS, default="farsa", help="default: farsa")
    add("--tol", type=float, default=1e-6, help="relative accuracy; default: 1e-6")
    add("--max-iter", type=int, metavar="N", help="default: 1000, or more for cheap methods")
    add("--max-time", type=float, metavar="SECONDS", help="for each lambda; default: no limit")
    add("--threads", type=int, metavar="N", help="default: all usable cores")
    parser.add_argument("--json", action="store_true", help="print only JSON")


def _numbers(text: str) -> list[float]:
    try:
        return [as_number(float(part), "each") for part in text.split(",")]
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def solver_settings(settings: argparse.Namespace) -> dict[str, Any]:
    as_number(settings.tol, "--tol")
    as_count(settings.max_iter or 0, "--max-iter")
    if settings.max_time != math.inf:
        as_number(settings.max_time or 0, "--max-time")
    return {name: getattr(settings, name) for name in ("method", "tol", "max_iter", "max_time")}


def grid_settings(settings: argparse.Namespace) -> dict[str, Any]:
    ratio = settings.lambda_ratio
    if ratio is not None and not 0 < ratio <= 1:
        raise ValueError(f"--lambda-ratio must be above 0 and at most 1, not {ratio!r}")
    count = len(settings.lambdas or ()) or as_count(settings.n_lambdas, "--n-lambdas", 1, 100_000)
    return {"lams": settings.lambdas, "n_lams": count, "lam_ratio": ratio}


def thread_limit(settings: argparse.Namespace) -> AbstractContextManager[None]:
    count = settings.threads
    return threads.limit(None if count is None else as_count(count, "--threads", 1, threads.MOST))


@contextmanager
def progress() -> Iterator[Callable[[Progress], None] | None]:
    """A callback that shows the iterations, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm  # slow to import

    with tqdm(unit=" iterations", leave=False) as bar:

        def show(now: Progress) -> None:
            bar.set_postfix_str(f"objective {now.objective:.8g}, {now.nonzeros} nonzeros", False)
            bar.update(now.iteration - bar.n)

        yield show
