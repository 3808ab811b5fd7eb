"""Fit a sparse model to a data file, for one lambda."""

import argparse
import time

import farsa
from farsa.arrays import as_number
from farsa.cli import outputs, solving
from farsa.cli.advice import advise
from farsa.cli.report import report_fit
from farsa.cli.task import prepared

EXAMPLES = """\
  farsa fit a9a.xz --test a9a.t.xz --save a9a.json
  farsa fit trial.csv --target outcome --intercept --standardize --lambda 0.05 --save model.json
  farsa fit tests/fixtures/patients.csv --loss cox --time days --event died --lambda 0.2
  farsa fit 'parts/*.svm' --workers 4
  xzcat housing.xz | farsa fit - --loss least-squares --lambda 100 --json"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    solving.add_problem_arguments(parser).add_argument(
        "--lambda", dest="lam", type=float, metavar="LAMBDA", help="default: 1 / number of rows"
    )
    outputs.add_arguments(parser, "the convergence")
    solving.add_solver_arguments(parser)


def run(settings: argparse.Namespace) -> int:
    if settings.lam is not None:
        as_number(settings.lam, "--lambda")
    limits = solving.solver_settings(settings)
    with prepared(settings) as task:
        lam = 1 / task.loss.height if settings.lam is None else settings.lam
        started = time.perf_counter() - task.seconds
        with solving.progress() as callback:
            result = farsa.solve(task.loss, task.penalty(lam), callback=callback, **limits)
        facts = task.facts() | {"lambda": lam, "seconds": time.perf_counter() - started}
        advise(task, [lam])
    model = task.model(result, lam)
    outputs.write_fit(settings, model)
    outputs.write_picture(settings.plot, lambda plots, ax: plots.convergence(result, ax=ax))
    return report_fit(facts, result, model, task.test, settings.json)
