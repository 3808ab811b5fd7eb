"""The options that shape the penalty: a ridge, bounds, free features and groups."""

import argparse
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import farsa
from farsa.arrays import Array, Indices, as_number
from farsa.io.reading import Dataset, Names, quote
from farsa.io.text import read_text_lines


def add_arguments(group: Any) -> None:
    add = group.add_argument
    add("--l2-ratio", type=float, default=0.0, metavar="R", help="add a ridge of R times lambda")
    add("--positive", action="store_true", help="allow no negative coefficient")
    for side in ("lower", "upper"):
        about = f"the {side} bound of all coefficients, or of a feature's"
        add(f"--{side}", metavar="[NAME=]V", action="append", default=[], help=about)
    add("--free", metavar="NAME", action="append", default=[], help="do not penalise a feature")
    add("--groups", metavar="FILE", help="a group penalty: on each line, one feature's group")
    add("--group-categories", action="store_true", help="select or drop each text column whole")
    add("--multi-task", action="store_true", help="the same features for all targets or classes")
    add("--group-norm", type=float, metavar="P", help="from 1 to inf; default: 2")
    add("--l1-ratio", type=float, default=0.0, metavar="R", help="add to groups an l1 of R lambda")


def check(settings: argparse.Namespace) -> None:
    as_number(settings.l2_ratio, "--l2-ratio")
    as_number(settings.l1_ratio, "--l1-ratio")
    groups = "--groups, --group-categories or --multi-task"
    if _has_groups(settings) and (settings.positive or settings.lower or settings.upper):
        raise ValueError(f"{groups} cannot be combined with --positive, --lower or --upper")
    if settings.groups and settings.group_categories:
        raise ValueError("--groups cannot be combined with --group-categories")
    if settings.group_norm is not None and not (_has_groups(settings) and settings.group_norm >= 1):
        raise ValueError(f"--group-norm needs {groups}, and a number from 1 to inf")
    if settings.l1_ratio and not _has_groups(settings):
        raise ValueError(f"--l1-ratio needs {groups}; for the elastic net, say --l2-ratio")


def read(settings: argparse.Namespace, train: Dataset) -> Callable[[float], Any]:
    """The penalty for a lambda."""
    is_penalised: Any = 1.0
    if settings.free:
        is_penalised = np.ones(train.X.shape[1])
        for name in settings.free:
            is_penalised[_find(settings, train, name, "--free")] = 0
    l1, l2 = settings.l1_ratio * is_penalised, settings.l2_ratio * is_penalised
    if _has_groups(settings):
        groups, weights = _groups(settings, train, is_penalised)
        norm = settings.group_norm or 2
        return lambda lam: farsa.GroupNorm(
            lam, groups, weights=weights, p=norm, l1=lam * l1, l2=lam * l2
        )
    lower = _bound(settings, train, settings.lower, "--lower", -np.inf)
    upper = _bound(settings, train, settings.upper, "--upper", np.inf)
    return lambda lam: farsa.L1(
        lam * is_penalised, l2=lam * l2, positive=settings.positive, lower=lower, upper=upper
    )


def _has_groups(settings: argparse.Namespace) -> bool:
    return bool(settings.groups or settings.group_categories or settings.multi_task)


def _groups(
    settings: argparse.Namespace, train: Dataset, is_penalised: Any
) -> tuple[Indices, Array]:
    """Each feature's group, and each group's weight. The free features make one of weight 0."""
    labels = np.arange(train.X.shape[1])
    if settings.groups:
        labels = np.unique(_read_groups(settings.groups, train), return_inverse=True)[1]
    elif settings.group_categories and train.encoding:
        labels = train.encoding.groups
    found, groups, sizes = np.unique(
        np.where(is_penalised, labels, -1), return_inverse=True, return_counts=True
    )
    # By chance alone, k standardised indicators pull as much as one feature times the root of k.
    weights = np.sqrt(sizes) if settings.group_categories and settings.standardize else 1.0
    return groups, weights * (found >= 0)


def _read_groups(path: str, train: Dataset) -> Array:
    labels = np.array([line.strip() for line in read_text_lines(path) if line.strip()], object)
    width, encoding = train.X.shape[1], train.encoding
    if len(labels) == width:
        return labels
    if encoding and len(labels) == len(encoding.columns):
        return labels[encoding.groups]
    columns = (
        f" (or of the {len(encoding.columns)} columns)" if encoding and encoding.has_text else ""
    )
    raise ValueError(
        f"{path} has {len(labels)} lines, but needs one for each of the {width} features{columns}, "
        "in the order of their columns"
    )


def _bound(
    settings: argparse.Namespace, train: Dataset, given: Sequence[str], flag: str, default: float
) -> Any:
    """A bound for a name overrules that for all."""
    bound: Any = default
    for text in sorted(given, key=lambda text: "=" in text):
        name, _, number = text.rpartition("=")
        try:
            value = float(number)
        except ValueError:
            raise ValueError(f"{flag} takes a number or NAME=number, not {quote(text)}") from None
        if not value * np.sign(default) >= 0:
            raise ValueError(f"the bounds must enclose 0, unlike {flag} {text}")
        if name:
            bound = np.full(train.X.shape[1], bound)
            bound[_find(settings, train, name, flag)] = value
        else:
            bound = value
    return bound


def _find(settings: argparse.Namespace, train: Dataset, name: str, flag: str) -> Any:
    """A feature, or all those of a text column. Features without names go by number."""
    if train.names is None and name.isdecimal():
        first = 0 if settings.zero_based and train.format == "libsvm" else 1
        if 0 <= int(name) - first < train.X.shape[1]:
            return int(name) - first
    elif (place := Names(train.names or ()).find(name)) is not None:
        return place
    elif train.encoding and (place := Names(train.encoding.columns).find(name)) is not None:
        features = train.encoding.groups == place
        if features.any():
            return features
    raise ValueError(f"{flag}: there is no feature {quote(name)}")
