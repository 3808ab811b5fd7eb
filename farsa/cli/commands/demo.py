"""Fit a sparse logistic model to generated data; needs no file."""

import argparse

import numpy as np

from farsa.cli.commands.fit import add_solver_arguments, fit_and_report

ROWS, COLUMNS, RELEVANT = 20_000, 500, 20
LAMBDA = 0.01

add_arguments = add_solver_arguments


def run(settings: argparse.Namespace) -> int:
    random = np.random.default_rng(0)
    X = random.standard_normal((ROWS, COLUMNS))
    y = X[:, :RELEVANT].sum(axis=1) + random.logistic(size=ROWS) > 0
    source = f"generated at random, with {RELEVANT} columns that matter"
    return fit_and_report(settings, source, X, y, "logistic", LAMBDA)
