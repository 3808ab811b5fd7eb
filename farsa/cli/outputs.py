"""The files that commands write: models, tables of coefficients and pictures."""

import argparse
import io
import os
from collections.abc import Callable, Iterable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from farsa.io import Model, write_model
from farsa.io.files import write_atomically
from farsa.io.tables.writer import write_table

WRITERS = ("save", "coefficients", "plot", "output")
PICTURES = (".png", ".svg", ".pdf")


def add_arguments(parser: argparse.ArgumentParser, picture: str, saves: bool = True) -> None:
    add = parser.add_argument_group("the results").add_argument
    add("--test", metavar="FILE", help="measure the predictions for another file")
    if saves:
        add("--save", metavar="MODEL", help="write the model, for `farsa predict`")
    add("--coefficients", metavar="CSV", help="write the nonzero coefficients")
    add("--plot", metavar="PICTURE", help=f"draw {picture}: .png, .svg or .pdf")


def destinations(settings: argparse.Namespace) -> list[str]:
    return [path for option in WRITERS if (path := getattr(settings, option, None))]


def check(settings: argparse.Namespace, inputs: Iterable[str | None]) -> None:
    """Refuse now what would otherwise fail after the work, or overwrite an input."""
    sources = [path for path in inputs if path]
    if sources.count("-") > 1:
        raise ValueError("only one file can come from standard input")
    taken = {os.path.realpath(path): "an input" for path in sources}
    for option in WRITERS:
        if (path := getattr(settings, option, None)) is None:
            continue
        target = Path(os.path.realpath(path))
        if path == "-" or target.is_dir():
            raise ValueError(f"--{option} needs the name of a file, not {path!r}")
        if target.exists() and not target.is_file():  # a pipe or a device
            continue
        if str(target) in taken:
            raise ValueError(f"{path} is also {taken[str(target)]}; write to another file")
        taken[str(target)] = f"written by --{option}"
        if not (target.parent.is_dir() and os.access(target.parent, os.W_OK)):
            raise ValueError(f"{path}: its folder does not exist or cannot be written to")
    if plot := getattr(settings, "plot", None):
        if Path(plot).suffix.lower() not in PICTURES:
            raise ValueError(f"--plot must end in {', '.join(PICTURES)}, unlike {plot!r}")
        if find_spec("matplotlib") is None:
            raise ValueError("--plot needs matplotlib: install farsa's extra `plot`")
    if Path(getattr(settings, "save", None) or "").suffix.lower() == ".mat":
        raise ValueError("--save writes farsa's own format; `farsa export` turns that into .mat")


def feature_names(model: Model) -> list[str]:
    """Of the chosen features. Without names, their numbers as the data file counts them."""
    if model.feature_names is not None:
        return [model.feature_names[k] for k in model.features]
    return [str(k + (not model.zero_based)) for k in model.features]


def output_names(model: Model) -> list[Any]:
    """Of the columns of coefficients, where there are several."""
    return model.classes or model.targets or list(range(1, np.size(model.intercept) + 1))


def write_fit(settings: argparse.Namespace, model: Model) -> None:
    if settings.save:
        write_model(settings.save, model)
    if settings.coefficients:
        write_coefficients(settings.coefficients, [model])


def write_coefficients(path: str, models: Sequence[Model]) -> None:
    """A row for each lambda and chosen feature, and for any intercept."""
    titles = ["coefficient"]
    if np.ndim(models[0].intercept):
        titles = [f"coefficient {name}" for name in output_names(models[0])]

    def rows() -> Iterable[list[Any]]:
        for model in models:
            lam = model.fit["lambda"]
            if np.any(model.intercept):
                yield [lam, "(intercept)", *np.atleast_1d(model.intercept).tolist()]
            for name, values in zip(feature_names(model), model.coefficients, strict=True):
                feature = name if model.feature_names else int(name)
                yield [lam, feature, *np.atleast_1d(values).tolist()]

    write_table(path, ["lambda", "feature", *titles], rows())


def write_picture(path: str | None, draw: Callable[[Any, Any], object]) -> None:
    """`draw` takes the module `farsa.plots` and the axes."""
    if path is None:
        return
    from matplotlib.figure import Figure

    from farsa import plots

    picture, figure = io.BytesIO(), Figure(layout="constrained")
    draw(plots, figure.subplots())
    figure.savefig(picture, format=Path(path).suffix[1:].lower(), dpi=150)
    with write_atomically(path) as file:
        file.write(picture.getvalue())
