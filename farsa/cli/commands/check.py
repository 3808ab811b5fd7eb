"""Check another program's output against the optimum."""

import argparse
import dataclasses
import json

import numpy as np
import scipy.sparse as sp

from farsa.arrays import as_number
from farsa.checking import cross_check
from farsa.checking.outputs import read_output
from farsa.cli import data
from farsa.io.model import LOSSES
from farsa.io.profile.options import DEFAULTS, profile_lambda, read_profile

EXAMPLES = """\
  farsa check diabetes.txt report.txt
  farsa check data.mat fit.mat --lambda 0.02 --intercept --standardize

exit status: 0 they agree, 1 they differ, 2 bad input"""
LOSS_NAMES = ("logistic", "least-squares", "poisson")  # a profile numbers the first two


def add_arguments(parser: argparse.ArgumentParser) -> None:
    data.add_arguments(parser)
    parser.add_argument(
        "output",
        metavar="OUTPUT",
        help="a solution in a .mat or text file, the MATLAB twin's x and info, a FaRSA 2.0 report "
        "or a LIBLINEAR model",
    )
    parser.add_argument("--loss", choices=LOSS_NAMES, help="default: logistic")
    parser.add_argument("--lambda", dest="lam", type=float, help="default: 1 / number of rows")
    parser.add_argument("--intercept", action="store_true", help="the problem has a free intercept")
    parser.add_argument("--standardize", action="store_true", help="penalise standardised columns")
    parser.add_argument("--profile", help="take the loss, lambda and options from this profile")
    parser.add_argument("--variable", metavar="NAME", help="the solution's name in a .mat file")
    parser.add_argument("--tol", type=float, default=1e-5, help="on the objective; default: 1e-5")
    parser.add_argument("--json", action="store_true", help="print only JSON")


def run(settings: argparse.Namespace) -> int:
    profile = read_profile(settings.profile) if settings.profile else DEFAULTS
    settings.loss = settings.loss or LOSS_NAMES[profile["objective_function_type"] - 1]
    train = data.read_training(settings)
    X, y = train.X, train.y
    assert y is not None
    lam = profile_lambda(profile, len(y)) if settings.lam is None else settings.lam
    theirs = read_output(settings.output, X.shape[1], settings.variable)
    if theirs.model is not None and theirs.model.bias >= 0 and not settings.intercept:
        X = sp.hstack([sp.csr_matrix(X), np.full((len(y), 1), theirs.model.bias)], "csr")
    flags = {"intercept": settings.intercept, "standardize": settings.standardize}
    try:
        loss = LOSSES[settings.loss](X, y, **flags)
    except ValueError as error:
        raise ValueError(f"{settings.file}: {error}") from None
    check = cross_check(
        loss,
        as_number(lam, "--lambda"),
        theirs,
        tol=as_number(settings.tol, "--tol"),
        options=profile if settings.profile else None,
    )
    print(json.dumps(dataclasses.asdict(check), indent=2) if settings.json else check)
    return 0 if check.ok else 1
