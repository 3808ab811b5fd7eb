"""Predict with a saved model, as CSV with a row for each of the file's."""

import argparse
import sys
from dataclasses import replace
from typing import Any

import numpy as np

from farsa.arrays import Array
from farsa.cli import data, outputs, report
from farsa.io import Model, read_model
from farsa.io.files import name_of
from farsa.io.reading import Dataset, listing
from farsa.io.tables.writer import write_rows, write_table

EXAMPLES = """\
  farsa predict model.json new.csv
  farsa predict a9a.json a9a.t.xz --probabilities --output predictions.csv"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="as written by --save")
    data.add_arguments(parser)
    data.add_role_arguments(parser, "By default, those with which the model was fitted.")
    parser.add_argument("--output", metavar="CSV", help="default: standard output")
    parser.add_argument("--probabilities", action="store_true", help="add those of the classes")
    parser.add_argument("--json", action="store_true", help="print only JSON")


def run(settings: argparse.Namespace) -> int:
    outputs.check(settings, [settings.model, settings.file])
    model = read_model(settings.model)
    if settings.probabilities and not model.has_probabilities:
        raise ValueError(
            f"--probabilities needs those of classes, which a {model.loss} model has not"
        )
    if (status := model.fit.get("status", "converged")) != "converged":
        report.note(f"the fit of {settings.model} had not converged: {status!r}")
    rows = _read(settings, model)
    is_complete = _find_complete(model, rows, name_of(settings.file))
    complete = _some_rows(rows, is_complete)
    given = complete.X, complete.roles.get("offset")
    predictions = _with_blanks(model.predict(*given), is_complete)
    facts: dict[str, Any] = {"data": name_of(settings.file), "rows": len(predictions)}
    facts |= {"classes": model.classes, "predictions": predictions}
    titles, columns = ["prediction"], [predictions]
    if model.classes is None and np.ndim(model.intercept):
        titles = [f"prediction {name}" for name in outputs.output_names(model)]
    if settings.probabilities:
        facts["probabilities"] = _with_blanks(model.probabilities(*given), is_complete)
        titles += [f"probability {label}" for label in model.classes or ()]
        columns.append(facts["probabilities"])
    if complete.y is not None and ("event" in complete.roles) == ("event" in (model.roles or {})):
        known = _some_rows(complete, complete.is_known)
        facts |= {"test": report.measure(model, known)} if known.X.shape[0] else {}

    table = (_cells(row, len(titles)) for row in zip(*columns, strict=True))
    if settings.output:
        write_table(settings.output, titles, table)
    if settings.json:
        return report.finish(facts, [], as_json=True)
    if not settings.output:
        write_rows(sys.stdout, titles, table)
    if "test" in facts:
        print(
            report.spell_measures(facts["test"]), file=sys.stdout if settings.output else sys.stderr
        )
    return report.CONVERGED


def _read(settings: argparse.Namespace, model: Model) -> Dataset:
    asked = data.request(settings, model.loss)
    has_means = bool(model.encoding and model.encoding.means)
    if settings.missing == "mean" and not has_means:
        raise ValueError("--missing mean needs a model that was fitted with it, and so has means")
    target, more_targets = model.target, (model.targets or [])[1:]
    if model.targets:
        target = model.targets[0]
    if asked.target is None:
        asked = replace(asked, needs_target=False, target=target, more_targets=more_targets)
    asked = replace(
        asked,
        zero_based=settings.zero_based or model.zero_based,
        roles={**(model.roles or {}), **asked.roles},
        event_value=asked.event_value or model.event_value,
        missing=settings.missing or ("mean" if has_means else "drop"),
        fitted=model.encoding,
        keeps_rows=True,
    )
    return data.read_like(
        settings.file, asked, model.n_features, model.feature_names, model.classes
    )


def _find_complete(model: Model, rows: Dataset, name: str) -> Array | None:
    """The rows that have the offset and all the chosen features; None for all."""
    if rows.lines is None:
        return None
    chosen, offset = rows.X[:, model.features], rows.roles.get("offset")
    is_blank = np.isnan(chosen @ np.zeros(chosen.shape[1]) + (0 if offset is None else offset))
    if not is_blank.any():
        return None
    has_gaps = np.isnan(np.zeros(chosen.shape[0]) @ chosen)
    lacking = [
        title for title, gaps in zip(outputs.feature_names(model), has_gaps, strict=True) if gaps
    ]
    lacking += ["the offset"] * bool(offset is not None and np.isnan(offset).any())
    report.note(
        f"{name}: {is_blank.sum()} of the {len(is_blank)} rows get no prediction, for missing "
        f"cells in {listing(lacking)}; the first is on line {rows.lines[np.argmax(is_blank)]}"
    )
    return ~is_blank


def _some_rows(rows: Dataset, mask: Array | None) -> Dataset:
    if mask is None or mask.all():
        return rows
    return rows._replace(
        X=rows.X[np.flatnonzero(mask)],
        y=None if rows.y is None else rows.y[mask],
        roles={role: values[mask] for role, values in rows.roles.items()},
        is_known=None if rows.is_known is None else rows.is_known[mask],
    )


def _with_blanks(values: Array, is_complete: Array | None) -> list[Any]:
    if is_complete is None:
        return values.tolist()
    remaining = iter(values.tolist())
    return [next(remaining) if has_value else None for has_value in is_complete.tolist()]


def _cells(row: tuple[Any, ...], width: int) -> list[Any]:
    if row[0] is None:
        return [None] * width
    return [cell for entry in row for cell in (entry if isinstance(entry, list) else [entry])]
