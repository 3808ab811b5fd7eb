"""Predict with a saved model, as CSV with a row for each of the file's."""

import argparse
import sys
from dataclasses import replace
from typing import Any

from farsa.cli import data, outputs, report
from farsa.io import Model, read_model
from farsa.io.files import name_of
from farsa.io.reading import Dataset
from farsa.io.tables.writer import write_rows, write_table

EXAMPLES = """\
  farsa predict model.json new.csv
  farsa predict a9a.json a9a.t.xz --probabilities --output predictions.csv"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="as written by --save")
    data.add_arguments(parser)
    parser.add_argument("--output", metavar="CSV", help="default: standard output")
    parser.add_argument("--probabilities", action="store_true", help="add those of the classes")
    parser.add_argument("--json", action="store_true", help="print only JSON")


def run(settings: argparse.Namespace) -> int:
    outputs.check(settings, [settings.model, settings.file])
    model = read_model(settings.model)
    if settings.probabilities and model.classes is None:
        raise ValueError(f"--probabilities needs classes, which a {model.loss} model has not")
    if (status := model.fit.get("status", "converged")) != "converged":
        report.note(f"the fit of {settings.model} had not converged: {status!r}")
    rows = _read(settings, model)
    predictions = model.predict(rows.X).tolist()
    facts: dict[str, Any] = {"data": name_of(settings.file), "rows": len(predictions)}
    facts |= {"classes": model.classes, "predictions": predictions}
    titles, table = ["prediction"], ([prediction] for prediction in predictions)
    if settings.probabilities:
        facts["probabilities"] = chances = model.probabilities(rows.X).tolist()
        titles += [f"probability {label}" for label in model.classes or ()]
        table = ([label, *row] for label, row in zip(predictions, chances, strict=True))
    if rows.y is not None:
        facts["test"] = report.measure(model, rows)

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
    asked = replace(
        data.request(settings, model.loss),
        needs_target=settings.target is not None,
        target=settings.target or model.target,
        zero_based=settings.zero_based or model.zero_based,
    )
    return data.read_like(
        settings.file, asked, model.n_features, model.feature_names, model.classes
    )
