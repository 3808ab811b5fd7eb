"""From the options of `fit`, `path` or `cv` to a loss, a penalty and rows to test on."""

import argparse
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import farsa
from farsa.arrays import as_number
from farsa.cli import cluster, data, outputs
from farsa.cli.solving import thread_limit
from farsa.io import Model, files, memory
from farsa.io.model.linear import CLASSIFIERS, LOSSES
from farsa.io.reading import Dataset, Names, quote
from farsa.io.text import read_text_lines
from farsa.rows.loss import DataLoss

VECTORS, ROW_VECTORS = 20, 6  # about how many one solve holds, of x's length and of y's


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
        facts |= self.train.variables or {}
        return facts | {"loss": self.settings.loss, "method": self.settings.method}


@contextmanager
def prepared(settings: argparse.Namespace, solutions: int = 1) -> Iterator[Task]:
    """The task, within its threads and any cluster. It will hold `solutions` at once."""
    _check_options(settings)
    outputs.check(settings, [settings.file, settings.test, settings.groups])
    with thread_limit(settings), cluster.connected(settings):
        yield _read_task(settings, solutions)


def _read_task(settings: argparse.Namespace, solutions: int) -> Task:
    read = cluster.read_parts if cluster.wants_parts(settings) else data.read_training
    train, name = read(settings), files.name_of(settings.file)
    assert train.y is not None
    width, classes, test = train.X.shape[1], None, None
    if settings.loss in CLASSIFIERS:
        classes = (np.unique(train.y) if train.classes is None else train.classes).tolist()
    rows_here = 0 if cluster.wants_parts(settings) else len(train.y)
    numbers = (VECTORS + solutions) * width + ROW_VECTORS * rows_here
    outputs_each = len(classes) if classes and settings.loss == "multinomial" else 1
    memory.require(8 * outputs_each * numbers, f"{name}: fitting its {width} columns")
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
    groups = [line.strip() for line in read_text_lines(path) if line.strip()]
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
