"""A note for a table that is fitted without an intercept or standardising, if that visibly hurts.

Whether it does is tried: a quick cross-validation on some rows, with and without them.
"""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

import farsa
from farsa.cli import losses
from farsa.cli.report import note
from farsa.cli.task import Task

LEAST_ROWS, MOST_ROWS = 30, 2000  # fewer show nothing, and more no more
MOST_ENTRIES = 400_000  # which keeps the trial far quicker than reading a table of more
LAMBDAS = 8
ROUGH: dict[str, Any] = {"tol": 1e-3, "max_iter": 50, "progress": False}
LEAST_GAIN, STANDARD_ERRORS = 0.1, 2  # a tenth of the error, and beyond chance


def advise(task: Task, lams: Sequence[float] | None, ratio: float | None = None) -> None:
    """For a fit with these lambdas, or else with the grid of this ratio."""
    settings, train = task.settings, task.train
    flags = ["standardize"] if task.loss.ignores_shift else ["intercept", "standardize"]
    flags = [flag for flag in flags if not getattr(settings, flag)]
    height, width = train.X.shape
    count = min(height, MOST_ROWS, MOST_ENTRIES // width)
    if not flags or train.lines is None or train.y is None or count < LEAST_ROWS:
        return
    rows = np.sort(np.random.default_rng(0).choice(height, count, replace=False))
    roles = {role: values[rows] for role, values in train.roles.items()}
    sample = train._replace(X=train.X[rows], y=train.y[rows], roles=roles, lines=None)
    grid: dict[str, Any] = {"n_lams": LAMBDAS, "lam_ratio": ratio}
    if lams is not None:
        some = np.unique(np.quantile(lams, np.linspace(0, 1, LAMBDAS), method="nearest"))
        grid = {"lams": some if task.loss.is_mean else some * count / height}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            without, with_them = (
                farsa.cross_validate(loss, task.penalty(1.0), **grid, **ROUGH)
                for changes in ({}, dict.fromkeys(flags, True))
                for loss in [losses.build(settings, sample, **changes)]
            )
    except ValueError:  # a rare class, say, may be absent from so few rows
        return
    floors = 0.0 if without.floors is None else without.floors  # the least that any fit can have
    before, after = (cv.errors[:, cv.index_min] - floors for cv in (without, with_them))
    gains = before - after
    chance = STANDARD_ERRORS * gains.std(ddof=1) / np.sqrt(len(gains))
    if gains.mean() > max(LEAST_GAIN * before.mean(), chance):
        note(
            f"consider {' and '.join(f'--{flag}' for flag in flags)}: in a quick trial on {count} "
            f"rows, the held-out error fell from {before.mean():.3g} to {after.mean():.3g}"
        )
