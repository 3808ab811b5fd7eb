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
from farsa.io.model.linear import CLASSIFIERS
from farsa.io.reading import Dataset, Names, Request, listing

DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}
APPLIES_TO = {
    "target": ("table", "mat", "npz"),
    "ignore": ("table",),
    "matrix": ("mat", "npz"),
    "transpose": ("mat", "npz"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="LIBSVM text, CSV, TSV, .mat or .npz; plain, gz, bz2 or xz; - for standard input",
    )
    add = parser.add_argument_group("the data").add_argument
    add("--target", metavar="NAME", help="the column or variable to predict")
    add("--ignore", metavar="NAME", action="append", default=[], help="leave a column out")
    add("--format", choices=FORMATS, help="default: by the file's suffix or content")
    add("--encoding", type=_encoding, metavar="NAME", help="such as cp1250; default: UTF-8")
    add("--delimiter", type=_delimiter, metavar="CHAR", help="or tab or space; default: detected")
    add("--decimal", choices=".,", metavar="MARK", help="'.' or ','; default: detected")
    add("--no-header", action="store_true", help="the table's columns are named 1, 2, ...")
    add("--zero-based", action="store_true", help="the LIBSVM file counts columns from 0")
    add("--matrix", metavar="NAME", help="the variable that is X in a .mat or .npz file")
    add("--transpose", action="store_true", help="that matrix has a column for each example")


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


def request(settings: argparse.Namespace, loss: str) -> Request:
    alike = "target", "ignore", "format", "encoding", "delimiter", "decimal", "zero_based"
    return Request(
        response="classes" if loss in CLASSIFIERS else "numbers",
        header=not settings.no_header,
        **{name: getattr(settings, name) for name in (*alike, "matrix", "transpose")},
    )


def read_training(settings: argparse.Namespace) -> Dataset:
    data = read_dataset(settings.file, request(settings, settings.loss))
    refuse_idle_options(settings, data.format)
    return data


def refuse_idle_options(settings: argparse.Namespace, kind: str) -> None:
    """An option that does nothing would leave its user believing that it had."""
    for option, formats in APPLIES_TO.items():
        if getattr(settings, option) and kind not in formats:
            raise ValueError(
                f"{name_of(settings.file)} was read in the format {kind}, to which --{option} does "
                "not apply; drop it, or name another with --format"
            )


def read_like(
    path: str, asked: Request, width: int, names: Sequence[str] | None, classes: list[Any] | None
) -> Dataset:
    """Rows for a model: its columns in its order, and labels of its kind."""
    name, is_text = name_of(path), classes is not None and isinstance(classes[0], str)
    asked = replace(asked, response="text" if is_text else "numbers")
    data = read_dataset(path, replace(asked, names=names if asked.header else None))
    X, found = data.X, data.X.shape[1]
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
        X = sp.csr_matrix(X)
        X.resize(X.shape[0], width)
    if data.y is None or classes is None:
        return data._replace(X=X)
    return data._replace(X=X, y=_as_classes(data.y, classes, name))


def _as_classes(y: Any, classes: list[Any], name: str) -> Any:
    """Each label's place among the model's classes, or -1."""
    labels, codes = np.unique(y, return_inverse=True)
    if isinstance(classes[0], str):
        index = Names(classes)  # a spreadsheet turns True into TRUE
        places = [index.find(label if isinstance(label, str) else f"{label:g}") for label in labels]
    else:
        place_of = {label: k for k, label in enumerate(classes)}
        places = [place_of.get(label) for label in labels.tolist()]
    if unknown := [label for label, k in zip(labels.tolist(), places, strict=True) if k is None]:
        note(
            f"{name} has the labels {listing(unknown)}, but the model only {listing(classes)}; "
            "those rows count as wrong"
        )
    return np.array([-1 if k is None else k for k in places])[codes]
