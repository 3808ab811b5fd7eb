"""Fit a model for each of a falling sequence of lambdas."""

import argparse
import time
from typing import Any

import farsa
from farsa.cli import outputs, report, solving
from farsa.cli.advice import advise
from farsa.cli.task import prepared
from farsa.io.reading import listing

EXAMPLES = """\
  farsa path a9a.xz --n-lambdas 20 --test a9a.t.xz
  farsa path trial.csv --target outcome --standardize --plot path.png --coefficients path.csv"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    solving.add_grid_arguments(solving.add_problem_arguments(parser))
    outputs.add_arguments(parser, "the coefficients against lambda", saves=False)
    solving.add_solver_arguments(parser)


def run(settings: argparse.Namespace) -> int:
    options = solving.grid_settings(settings) | solving.solver_settings(settings)
    with prepared(settings, options["n_lams"]) as task:
        started = time.perf_counter() - task.seconds
        path = farsa.path(task.loss, task.penalty(1.0), **options)
        seconds = time.perf_counter() - started
        advise(task, settings.lambdas, settings.lambda_ratio)
    models = list(map(task.model, path.results, path.lams))
    if settings.coefficients:
        outputs.write_coefficients(settings.coefficients, models)

    def draw(plots: Any, ax: Any) -> None:
        first = 0 if models[0].zero_based else 1
        names = task.train.names or range(first, first + models[0].n_features)
        plots.coefficient_path(path, names=names, standardized=settings.standardize, ax=ax)

    outputs.write_picture(settings.plot, draw)
    steps = [
        {"lambda": model.fit["lambda"]}
        | report.result_facts(result)
        | report.model_facts(model)
        | ({"test": report.measure(model, task.test)} if task.test else {})
        for model, result in zip(models, path.results, strict=True)
    ]
    facts = task.facts() | farsa.build_info() | report.result_facts(path.results[-1])
    facts |= {"seconds": seconds, "converged": all(s["converged"] for s in steps), "path": steps}
    lines = [*report.spell_data(facts), f"time        {seconds:.3g} s", "", *_table(steps)]
    return report.finish(facts, lines, settings.json)


def _table(steps: list[dict[str, Any]]) -> list[str]:
    measures = [name for name in steps[0].get("test", ()) if name != "rows"]
    titles = ["lambda", "nonzeros", "objective", "gap", *measures]
    lines = ["".join(f"{title:>12}" for title in titles) + "  status     entering"]
    before: dict[str, Any] = {}
    for step in steps:
        values = step | step.get("test", {})
        entering = [name for name in step["features"] if name not in before]
        line = "".join(
            f" {report.as_float(values[title]):11.{2 if title == 'gap' else 6}g}"
            for title in titles
        )
        lines.append(f"{line}  {step['status']:10} {listing(entering, 4)}".rstrip())
        before = step["features"]
    return lines
