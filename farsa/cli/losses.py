"""The options that choose a loss and its columns. Each loss's class says which it takes."""

import argparse
import inspect
import re
from typing import Any

import numpy as np

from farsa.io.files import name_of
from farsa.io.reading import Dataset
from farsa.rows.loss import LOSSES, DataLoss

SURVIVAL = ("time", "event", "strata")  # arguments that only some losses have


def add_arguments(group: Any) -> None:
    add = group.add_argument
    add("--loss", choices=sorted(LOSSES), default="logistic", help="default: logistic")
    for parameter, names in _parameters().items():
        default = _arguments(names[0])[parameter].default
        about = f"of the loss {' or '.join(names)}; default: {default}"
        add(_flag(parameter), type=str if isinstance(default, str) else float, help=about)
    add("--intercept", action="store_true", help="fit one, unpenalised")
    add("--standardize", action="store_true", help="penalise features as if of equal spread")


def check(settings: argparse.Namespace) -> None:
    """An option that does nothing would leave its user believing that it had."""
    name = settings.loss
    takers = {option: [n for n in LOSSES if option in _arguments(n)] for option in SURVIVAL}
    for option, names in (takers | _parameters()).items():
        if getattr(settings, option) is not None and name not in names:
            raise ValueError(f"{_flag(option)} needs --loss {' or '.join(names)}, not {name}")
    if name in takers["event"] and settings.event is None:
        raise ValueError(f"--loss {name} needs --event NAME, and --time NAME")
    if settings.event_value is not None and settings.event is None:
        raise ValueError("--event-value needs --event")
    if settings.time is not None and settings.target:
        raise ValueError("--time is the target; give only one of them")
    if len(settings.target) > 1 and LOSSES[name].most_classes:
        raise ValueError("several targets need --loss least-squares")


def build(settings: argparse.Namespace, data: Dataset, **changes: bool) -> DataLoss:
    loss_class = LOSSES[settings.loss]
    options = {name: getattr(settings, name) for name in loss_class.parameter_names}
    options = {name: value for name, value in options.items() if value is not None}
    options |= {"intercept": settings.intercept, "standardize": settings.standardize, **changes}
    options |= data.roles
    try:
        return loss_class(data.X, data.y, **options)
    except ValueError as error:
        message, lines = str(error), data.lines
    if lines is not None:  # rows were dropped, and the user knows only the file's own numbers
        message = re.sub(
            r"at index (\d+)", lambda found: f"on line {lines[int(found[1])]}", message
        )
    if "exactly two classes" in message and "has 1:" not in message:
        is_text = getattr(data.y, "dtype", np.dtype(float)).kind in "OSU"
        message += "; for more, choose --loss multinomial"
        message += "" if is_text else ", least-squares or poisson"
    if "must be a vector" in message and len(settings.target) > 1:
        message += "; several targets need --loss least-squares"
    if "event" in message and settings.event and settings.event_value is None:
        message += "; --event-value names the cell that marks an event"
    raise ValueError(f"{name_of(settings.file)}: {message}")


def _parameters() -> dict[str, list[str]]:
    """For each, the losses that have it."""
    takers: dict[str, list[str]] = {}
    for name, loss_class in LOSSES.items():
        for parameter in loss_class.parameter_names:
            takers.setdefault(parameter, []).append(name)
    return takers


def _arguments(name: str) -> Any:
    return inspect.signature(LOSSES[name]).parameters


def _flag(option: str) -> str:
    return f"--{option.replace('_', '-')}"
