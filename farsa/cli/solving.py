"""The options that describe a problem and its solve, shared by `fit`, `path` and `cv`."""

import argparse
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import farsa
from farsa.arrays import as_count, as_number
from farsa.cli import cluster, data, outputs
from farsa.io import Model, files, memory
from farsa.io.model import CLASSIFIERS, LOSSES
from farsa.io.reading import Dataset, Names, quote
from farsa.kernels import threads
from farsa.losses.data import DataLoss
from farsa.matrices.parts import is_dask
from farsa.result import Progress

VECTORS = 20  # about how many of x's length one solve holds


def add_problem_arguments(parser: argparse.ArgumentParser) -> Any:
    """Returns the group in which a command says how it takes lambda."""
    data.add_arguments(parser)
    cluster.add_arguments(parser)
    group = parser.add_argument_group("the model")
    add = group.add_argument
    add("--loss", choices=LOSSES, default="logistic", help="default: logistic")
    add("--intercept", action="store_true", help="fit one, unpenalised")
    add("--standardize", action="store_true", help="penalise features as if of equal spread")
    add("--l2-ratio", type=float, default=0.0, metavar="R", help="add a ridge of R times lambda")
    add("--positive", action="store_true", help="allow no negative coefficient")
    add("--free", metavar="NAME", action="append", default=[], help="do not penalise a feature")
    add("--groups", metavar="FILE", help="a group penalty: on each line, one feature's group")
    add("--group-norm", type=float, metavar="P", help="from 1 to inf; default: 2")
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
def resources(settings: argparse.Namespace) -> Iterator[None]:
    """The threads, and the cluster if one is asked for."""
    wanted = cluster.is_wanted(settings)
    with thread_limit(settings), cluster.connected(settings) if wanted else nullcontext():
        yield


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


@dataclass(frozen=True)
class Task:
    """The files of a command, read and checked before any solve."""

    settings: argparse.Namespace
    train: Dataset
    loss: DataLoss
    test: Dataset | None
    groups: list[str] | None
    penalised: Any  # 1, or a mask of the features
    seconds: float  # that building the loss took, which is part of the solve

    def penalty(self, lam: float) -> Any:
        settings = self.settings
        if self.groups is not None:
            return farsa.GroupNorm(lam, self.groups, p=settings.group_norm or 2)
        weights = lam * self.penalised
        return farsa.L1(weights, l2=weights * settings.l2_ratio, positive=settings.positive)

    def model(self, result: farsa.Result, lam: float) -> Model:
        train, settings = self.train, self.settings
        model = Model.from_result(self.loss, result, feature_names=train.names, target=train.target)
        zero_based = settings.zero_based and train.format == "libsvm"
        return replace(model, zero_based=zero_based, fit={"lambda": float(lam), **model.fit})

    def facts(self) -> dict[str, Any]:
        rows, columns = self.train.X.shape
        facts = {"data": files.name_of(self.settings.file), "rows": rows, "columns": columns}
        return facts | {"loss": self.settings.loss, "method": self.settings.method}


def prepare(settings: argparse.Namespace, solutions: int = 1) -> Task:
    """`solutions` is how many the command will hold at once."""
    _check_options(settings)
    outputs.check(settings, [settings.file, settings.test, settings.groups])
    train, name = data.read_training(settings, in_parts=True), files.name_of(settings.file)
    assert train.y is not None
    width, test = train.X.shape[1], None
    classes = None
    if settings.loss in CLASSIFIERS:
        classes = (np.unique(train.y) if train.classes is None else train.classes).tolist()
    outputs_each = len(classes) if classes and settings.loss == "multinomial" else 1
    size = (
        8
        * outputs_each
        * ((VECTORS + solutions) * width + 6 * len(train.y) * (not is_dask(train.y)))
    )
    memory.require(size, f"{name}: fitting its {width} columns")
    started = time.perf_counter()
    try:
        loss = LOSSES[settings.loss](
            train.X, train.y, intercept=settings.intercept, standardize=settings.standardize
        )
    except ValueError as error:
        many = settings.loss == "logistic" and classes and len(classes) > 2
        hint = "; for more, choose --loss multinomial, least-squares or poisson" if many else ""
        raise ValueError(f"{name}: {error}{hint}") from None
    seconds = time.perf_counter() - started
    if settings.test:
        test = data.read_like(
            settings.test, data.request(settings, settings.loss), width, train.names, classes
        )
    groups = _read_groups(settings.groups, width) if settings.groups else None
    return Task(settings, train, loss, test, groups, _penalised(settings, train), seconds)


def _check_options(settings: argparse.Namespace) -> None:
    as_number(settings.l2_ratio, "--l2-ratio")
    if settings.groups and (settings.l2_ratio or settings.positive or settings.free):
        raise ValueError("--groups cannot be combined with --l2-ratio, --positive or --free")
    if settings.group_norm is not None and not (settings.groups and settings.group_norm >= 1):
        raise ValueError("--group-norm needs --groups, and a number from 1 to inf")


def _read_groups(path: str, width: int) -> list[str]:
    try:
        text = b"".join(files.read_lines(path)).decode(errors="surrogateescape")
    except files.LineTooLong as error:
        raise ValueError(f"{path}: a line is too long: {error}") from None
    groups = [line.strip() for line in text.splitlines() if line.strip()]
    if len(groups) != width:
        raise ValueError(
            f"{path} has {len(groups)} lines, but needs one for each of the {width} features, in "
            "the order of their columns"
        )
    return groups


def _penalised(settings: argparse.Namespace, train: Dataset) -> Any:
    if not settings.free:
        return 1.0
    width, first = train.X.shape[1], 1 - (settings.zero_based and train.format == "libsvm")
    mask, index = np.ones(width), Names(train.names or ())
    for name in settings.free:
        numbered = train.names is None and name.isdecimal()
        place = int(name) - first if numbered else index.find(name)
        if place is None or not 0 <= place < width:
            raise ValueError(f"--free: there is no feature {quote(name)}")
        mask[place] = 0
    return mask
