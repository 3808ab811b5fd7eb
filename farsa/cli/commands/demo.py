"""Fit a sparse logistic model to generated data; needs no file."""

import argparse
import time

import numpy as np

import farsa
from farsa.cli import solving
from farsa.cli.report import report_fit
from farsa.io import Model

ROWS, COLUMNS, RELEVANT = 20_000, 500, 20
LAMBDA = 0.01
EXAMPLES = """\
  farsa demo
  farsa demo --method farsa-reference --json"""

add_arguments = solving.add_solver_arguments


def run(settings: argparse.Namespace) -> int:
    random = np.random.default_rng(0)
    X = random.standard_normal((ROWS, COLUMNS))
    y = X[:, :RELEVANT].sum(axis=1) + random.logistic(size=ROWS) > 0
    with solving.thread_limit(settings):
        started = time.perf_counter()
        loss = farsa.Logistic(X, y)
        result = farsa.solve(loss, LAMBDA, **solving.solver_settings(settings))
        seconds = time.perf_counter() - started
    source = f"generated at random, with {RELEVANT} columns that matter"
    facts = {"data": source, "rows": ROWS, "columns": COLUMNS, "loss": "logistic"}
    facts |= {"lambda": LAMBDA, "method": settings.method, "seconds": seconds}
    return report_fit(facts, result, Model.from_result(loss, result), None, settings.json)
