"""What the commands print, and their exit statuses."""

import json
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

import farsa
from farsa import metrics
from farsa.cli.outputs import feature_names
from farsa.io import Model
from farsa.io.reading import Dataset, listing, quote

CONVERGED, NOT_CONVERGED, BAD_INPUT = 0, 1, 2
MOST_LISTED, MOST_CATEGORIES = 30, 8

SUMMARY = """\
problem     {loss}, lambda = {lambda:.6g}
status      {status} after {iterations} iterations of {method}: {message}
objective   {objective:#.10g}
gap         {gap:.2e}
nonzeros    {nonzeros} of {variables}
time        {seconds:.3g} s
kernels     {simd}, {threading}"""


def note(message: str) -> None:
    print(f"farsa: note: {message}", file=sys.stderr)


def result_facts(result: farsa.Result) -> dict[str, Any]:
    names = "objective", "gap", "converged", "status", "message", "iterations", "threads"
    facts = {name: getattr(result, name) for name in names}
    return facts | {"nonzeros": int(np.count_nonzero(result.x))}


def model_facts(model: Model) -> dict[str, Any]:
    return {
        **({"targets": model.targets} if model.targets else {}),
        **(model.parameters or {}),
        "classes": model.classes,
        "intercept": np.asarray(model.intercept).tolist(),
        "features": dict(zip(feature_names(model), model.coefficients.tolist(), strict=True)),
    }


def measure(model: Model, test: Dataset) -> dict[str, Any]:
    """How well the model predicts a data set, whose labels are places among its classes."""
    assert test.y is not None
    given = test.X, test.roles.get("offset")
    if "event" in test.roles:
        outcome, strata = (test.y, test.roles["event"]), test.roles.get("strata")
        index = metrics.concordance(*outcome, model.scores(*given), strata)
        scores: dict[str, Any] = {"concordance": None if np.isnan(index) else index}
    elif model.classes is None:
        if test.y.shape != (predicted := model.predict(*given)).shape:
            raise ValueError(f"the model has {np.size(model.intercept)} targets; check --target")
        scores = metrics.regression(test.y.ravel(), predicted.ravel())
    else:
        place_of = {label: k for k, label in enumerate(model.classes)}
        predicted = np.array([place_of[label] for label in model.predict(*given).tolist()])
        if len(model.classes) == 2:
            scores = metrics.classification(test.y, predicted, 1)
        else:
            scores = metrics.multiclass(test.y, predicted)
    return {"rows": test.X.shape[0], **scores}


def spell_data(facts: dict[str, Any]) -> list[str]:
    lines = ["data        {data} ({rows} rows, {columns} columns)".format(**facts)]
    if "matrix" in facts:
        lines.append(f"variables   {spell_variables(facts)}")
    if categories := [f"{quote(c)} ({n})" for c, n in facts.get("categories", {}).items()]:
        more = f" and {len(categories) - MOST_CATEGORIES} more" * (
            len(categories) > MOST_CATEGORIES
        )
        lines.append(f"levels      of {', '.join(categories[:MOST_CATEGORIES])}{more}")
    return lines


def spell_variables(names: dict[str, Any]) -> str:
    return f"{quote(names['matrix'])} as X, {quote(names['target'])} as y"


def as_float(value: float | None) -> float:
    """JSON has no NaN, so a measure without a value is None."""
    return np.nan if value is None else value


def spell_measures(measures: dict[str, Any]) -> str:
    parts = [f"{name} {as_float(value):.6g}" for name, value in measures.items() if name != "rows"]
    return f"test        {measures['rows']} rows: {', '.join(parts)}"


def spell_threads(count: int, openmp: object) -> str:
    return f"{count} thread{'s' * (count > 1)} ({'OpenMP' if openmp else 'built without OpenMP'})"


def report_fit(
    problem: dict[str, Any],
    result: farsa.Result,
    model: Model,
    test: Dataset | None,
    as_json: bool,
    remarks: Sequence[str] = (),
) -> int:
    """`problem` has the last word on a fact."""
    facts: dict[str, Any] = farsa.build_info() | result_facts(result) | model_facts(model) | problem
    threading = spell_threads(result.threads, facts["openmp"])
    summary = SUMMARY.format(threading=threading, variables=result.x.size, **facts)
    lines = [*spell_data(facts), *remarks, summary]
    if model.classes is not None:
        positive = " (the second is positive)" if len(model.classes) == 2 else ""
        lines.append(f"classes     {listing(model.classes)}{positive}")
    if model.targets:
        lines.append(f"targets     {listing(model.targets)}")
    if test is not None:
        facts["test"] = measure(model, test)
        lines.append(spell_measures(facts["test"]))
    return finish(facts, [*lines, *_chosen(model)], as_json)


def finish(facts: dict[str, Any], lines: Sequence[str], as_json: bool) -> int:
    print(json.dumps(facts, indent=2) if as_json else "\n".join(lines))
    return CONVERGED if facts.get("converged", True) else NOT_CONVERGED


def _chosen(model: Model) -> list[str]:
    """The intercept and the features, those that weigh most in the penalty first."""
    table = model.coefficients.reshape(len(model.features), np.size(model.intercept))
    sizes = abs(table).sum(axis=1) * (1 if model.scales is None else model.scales)
    names, order = feature_names(model), np.argsort(-sizes, kind="stable")[:MOST_LISTED]
    rows = [("(intercept)", np.atleast_1d(model.intercept))] if np.any(model.intercept) else []
    # A name from a file must not be able to steer the terminal.
    rows += [(names[k] if names[k].isprintable() else ascii(names[k]), table[k]) for k in order]
    width = max([len("feature"), *(len(name) for name, _ in rows)])
    lines = [f"{name:{width}}" + "".join(f" {v:13.6g}" for v in values) for name, values in rows]
    if len(names) > MOST_LISTED:
        lines.append(f"and {len(names) - MOST_LISTED} more; --coefficients FILE writes them all")
    by = f"coefficients by {'class' if model.classes else 'target'}"
    title = "coefficient" if table.shape[1] == 1 else by
    return ["", f"{'feature':{width}}   {title}", *lines] if lines else []
