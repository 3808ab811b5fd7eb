"""From the options of `fit`, `path` or `cv` to a loss, a penalty and rows to test on."""

import argparse
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import farsa
from farsa.cli import cluster, data, losses, outputs, penalties
from farsa.cli.solving import thread_limit
from farsa.io import Model, files, memory
from farsa.io.model.linear import unless_plain
from farsa.io.reading import Dataset
from farsa.rows.loss import LOSSES, DataLoss

VECTORS, ROW_VECTORS = 20, 6  # about how many one solve holds, of x's length and of y's


@dataclass(frozen=True)
class Task:
    """The files of a command, read and checked before any solve."""

    settings: argparse.Namespace
    train: Dataset
    loss: DataLoss
    test: Dataset | None
    penalty: Callable[[float], Any]
    seconds: float  # that building the loss took, which is part of the solve

    def model(self, result: farsa.Result, lam: float) -> Model:
        train, settings = self.train, self.settings
        model = Model.from_result(self.loss, result, feature_names=train.names, target=train.target)
        return replace(
            model,
            zero_based=settings.zero_based and train.format == "libsvm",
            fit={"lambda": float(lam), **model.fit},
            encoding=unless_plain(train.encoding),
            targets=train.targets,
            roles=data.roles(settings) or None,
            event_value=settings.event_value,
        )

    def facts(self) -> dict[str, Any]:
        (rows, columns), encoding = self.train.X.shape, self.train.encoding
        facts = {"data": files.name_of(self.settings.file), "rows": rows, "columns": columns}
        facts |= self.train.variables or {}
        if encoding and any(encoding.levels):
            pairs = zip(encoding.columns, encoding.levels, strict=True)
            facts["categories"] = {column: len(levels) for column, levels in pairs if levels}
        return facts | {"loss": self.settings.loss, "method": self.settings.method}


@contextmanager
def prepared(settings: argparse.Namespace, solutions: int = 1) -> Iterator[Task]:
    """The task, within its threads and any cluster. It will hold `solutions` at once."""
    losses.check(settings)
    penalties.check(settings)
    outputs.check(settings, [settings.file, settings.test, settings.groups])
    with thread_limit(settings), cluster.connected(settings):
        yield _read_task(settings, solutions)


def _read_task(settings: argparse.Namespace, solutions: int) -> Task:
    is_remote = cluster.wants_parts(settings)
    train = cluster.read_parts(settings) if is_remote else data.read_training(settings)
    assert train.y is not None
    (height, width), outputs_each = train.X.shape, int(np.prod(train.y.shape[1:]))
    if LOSSES[settings.loss].most_classes > 2:
        outputs_each = len(set(train.y.tolist()) if train.classes is None else train.classes)
    numbers = (VECTORS + solutions) * width + ROW_VECTORS * (0 if is_remote else height)
    name = files.name_of(settings.file)
    memory.require(8 * outputs_each * numbers, f"{name}: fitting its {width} columns")
    started = time.perf_counter()
    loss = losses.build(settings, train)
    seconds, test = time.perf_counter() - started, None
    if settings.test:
        classes = None if loss.classes is None else loss.classes.tolist()
        asked = replace(data.request(settings, settings.loss), fitted=train.encoding)
        test = data.read_like(settings.test, asked, width, train.names, classes)
    return Task(settings, train, loss, test, penalties.read(settings, train), seconds)
