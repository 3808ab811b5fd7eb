"""The options that describe a data file, and reading one to fit on or to predict for."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from farsa.cli.report import note
from farsa.io.datasets import FORMATS, read_dataset
from farsa.io.files import name_of
from farsa.io.reading import ROLES, Dataset, Names, Request, listing
from farsa.matrices.encoding import find_levels, spell_code
from farsa.rows.loss import LOSSES

DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}
TABLES, VARIABLES = ("table", "xlsx", "parquet", "arrow"), ("mat", "npz")
APPLIES_TO = {
    **dict.fromkeys(("target", "time", *ROLES), TABLES + VARIABLES),
    **dict.fromkeys(("ignore", "categorical", "missing", "group_categories"), TABLES),
    **dict.fromkeys(("matrix", "transpose"), VARIABLES),
    "event_value": TABLES,
    "sheet": ("xlsx",),
    "no_header": ("table", "xlsx", "libsvm", *VARIABLES),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="CSV, TSV, .xlsx, Parquet, Arrow, LIBSVM text, .mat or .npz; plain, gz, bz2 or xz; "
        "- for standard input",
    )
    add = parser.add_argument_group("the data").add_argument
    repeated: dict[str, Any] = {"metavar": "NAME", "action": "append", "default": []}
    add("--target", **repeated, help="the column or variable to predict")
    add("--ignore", **repeated, help="leave a column out")
    add("--categorical", **repeated, help="a column holds categories, even if they are numbers")
    about = "for a missing number: drop the row (the default), take the column's mean, or stop"
    add("--missing", choices=("drop", "mean", "error"), help=about)
    add("--sheet", metavar="NAME", help="of a workbook; default: the first that has the target")
    add("--format", choices=FORMATS, help="default: by the file's suffix or content")
    add("--encoding", type=_encoding, metavar="NAME", help="such as cp1250; default: UTF-8")
    add("--delimiter", type=_delimiter, metavar="CHAR", help="or tab or space; default: detected")
    add("--decimal", choices=".,", metavar="MARK", help="'.' or ','; default: detected")
    add("--no-header", action="store_true", help="the table's columns are named 1, 2, ...")
    add("--zero-based", action="store_true", help="the LIBSVM file counts columns from 0")
    add("--matrix", metavar="NAME", help="the variable that is X in a .mat or .npz file")
    add("--transpose", action="store_true", help="that matrix has a column for each example")


def add_role_arguments(parser: argparse.ArgumentParser, about: str | None = None) -> None:
    add = parser.add_argument_group("columns that are not features", about).add_argument
    add("--weights", metavar="NAME", help="they act like repeating the rows")
    add("--offset", metavar="NAME", help="added to the score, such as the log of an exposure")
    add("--time", metavar="NAME", help="for survival: the time to the event or to censoring")
    add("--event", metavar="NAME", help="for survival: 1 for an event, 0 for censoring")
    add("--event-value", metavar="TEXT", help="the cell that marks an event, instead of 1")
    add("--strata", metavar="NAME", help="for survival: each has its own baseline hazard")


def _encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, UnicodeError):
        raise argparse.ArgumentTypeError(f"{name!r} is not a known text encoding") from None
    return name


def _delimiter(text: str) -> str:
    text = DELIMITERS.get(text, text)
    if len(text) != 1 or text in '"\r\n':
        raise argparse.ArgumentTypeError(f"give one character, tab or space, not {text!r}")
    return text


def roles(settings: argparse.Namespace) -> dict[str, str]:
    return {role: name for role in ROLES if (name := getattr(settings, role, None)) is not None}


def request(settings: argparse.Namespace, loss: str) -> Request:
    alike = "ignore", "format", "encoding", "delimiter", "decimal", "zero_based", "matrix"
    targets = list(dict.fromkeys(settings.target))
    return Request(
        target=targets[0] if targets else getattr(settings, "time", None),
        more_targets=targets[1:],
        roles=roles(settings),
        event_value=getattr(settings, "event_value", None),
        response="classes" if LOSSES[loss].most_classes else "numbers",
        header=not settings.no_header,
        missing=settings.missing or "drop",
        **{name: getattr(settings, name) for name in (*alike, "transpose", "sheet", "categorical")},
    )


def read_training(settings: argparse.Namespace) -> Dataset:
    data = read_dataset(settings.file, request(settings, settings.loss))
    refuse_idle_options(settings, data)
    return data


def refuse_idle_options(settings: argparse.Namespace, data: Dataset) -> None:
    """An option that does nothing would leave its user believing that it had."""
    found = {data.format, "table"} if data.encoding and data.variables else {data.format}
    for option, formats in APPLIES_TO.items():
        if getattr(settings, option, None) and found.isdisjoint(formats):
            raise ValueError(
                f"{name_of(settings.file)} was read in the format {data.format}, to which "
                f"--{option.replace('_', '-')} does not apply; drop it, or name another with "
                "--format"
            )


def read_like(
    path: str, asked: Request, width: int, names: Sequence[str] | None, classes: list[Any] | None
) -> Dataset:
    """Rows for a model: its columns in its order and encoding, and labels of its type."""
    name, is_text = name_of(path), classes is not None and isinstance(classes[0], str)
    titles = asked.fitted.columns if asked.fitted and names is not None else names
    asked = replace(asked, response="text" if is_text else "numbers", is_for_model=True)
    data = read_dataset(path, replace(asked, names=titles if asked.header else None))
    X, found = data.X, data.X.shape[1]
    if asked.needs_target and (absent := set(asked.roles) - set(data.roles) - {"weights"}):
        raise ValueError(f"{name} has no column for --{absent.pop()}")
    if (names is None) != (data.names is None):
        lacking = "the model" if names is None else name
        note(f"{lacking} has no feature names, so columns are matched by position")
    if data.format == "libsvm":  # it leaves out zeros, and so cannot show its width
        if found > width:
            note(f"{name} has {found} columns; those beyond the model's {width} are ignored")
        X.resize(X.shape[0], width)
    elif found != width:
        if not sp.issparse(X):
            raise ValueError(
                f"{name} has {found} columns of features, but the model has {width}; "
                "check --target and --ignore"
            )
        note(f"{name} has {found} columns and the model {width}; the rest count as 0")
        X = sp.csr_array(X)
        X.resize(X.shape[0], width)
    if data.y is None or classes is None:
        return data._replace(X=X)
    return data._replace(X=X, y=_as_classes(data.y, classes, name, data.is_known))


def _as_classes(y: Any, classes: list[Any], name: str, is_known: Any) -> Any:
    """Each label's place among the model's classes, or -1."""
    if is_known is not None:
        y = y.copy()
        y[~is_known] = classes[0]
    labels, codes = np.unique(y, return_inverse=True)
    if isinstance(classes[0], str):
        index = Names(classes)  # a spreadsheet turns True into TRUE
        texts = [label if isinstance(label, str) else spell_code(label) for label in labels]
        found = zip(texts, find_levels(texts, classes).tolist(), strict=True)
        places = [k if k >= 0 else index.find(text) for text, k in found]
    else:
        place_of = {label: k for k, label in enumerate(classes)}
        places = [place_of.get(label) for label in labels.tolist()]
    if unknown := [label for label, k in zip(labels.tolist(), places, strict=True) if k is None]:
        note(
            f"{name} has the labels {listing(unknown)}, but the model only {listing(classes)}; "
            "those rows count as wrong"
        )
    return np.array([-1 if k is None else k for k in places])[codes]
