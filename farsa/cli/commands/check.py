"""Check another program's output against the optimum."""

import argparse
import dataclasses
import json
from itertools import product
from typing import Any

import numpy as np
import scipy.sparse as sp

from farsa.arrays import as_number
from farsa.checking import Check, cross_check
from farsa.checking.fits import Fits, likely_loss
from farsa.checking.outputs import Output, read_output
from farsa.cli import data, losses
from farsa.io.profile.options import DEFAULTS, profile_lambda, read_profile
from farsa.io.reading import Dataset

EXAMPLES = """\
  farsa check data.mat fit.mat
  farsa check diabetes.txt report.txt
  farsa check data.mat x.txt --lambda 0.02 --intercept --standardize

exit status: 0 they agree, 1 they differ, 2 bad input"""
PROFILE_LOSSES = {1: "logistic", 2: "least-squares"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    data.add_arguments(parser)
    data.add_role_arguments(parser)
    add = parser.add_argument
    add(
        "output",
        metavar="OUTPUT",
        help="B with its FitInfo, a glmnet fit, coefficients in a .mat or text file, the MATLAB "
        "twin's x and info, a FaRSA 2.0 report or a LIBLINEAR model",
    )
    add("--lambda", dest="lam", type=float, help="default: theirs, or 1 / number of rows")
    add("--alpha", type=float, help="the fraction of the penalty that is l1; default: theirs, or 1")
    add("--profile", help="take the loss, lambda and options from this profile")
    add("--variable", metavar="NAME", help="the solution's name in a .mat file")
    add("--tol", type=float, default=1e-5, help="on the objective; default: 1e-5")
    add("--json", action="store_true", help="print only JSON")
    problem = parser.add_argument_group("the problem", "Saved fits tell what is not given.")
    losses.add_arguments(problem)
    for flag in ("intercept", "standardize"):
        problem.add_argument(f"--no-{flag}", dest=flag, action="store_false", help="the opposite")
    parser.set_defaults(loss=None, intercept=None, standardize=None)


def run(settings: argparse.Namespace) -> int:
    as_number(settings.tol, "--tol")
    profile = read_profile(settings.profile) if settings.profile else DEFAULTS
    named = settings.loss
    settings.loss = named or _loss_to_read_for(settings, profile)
    losses.check(settings)
    train = data.read_training(settings)
    theirs = read_output(settings.output, train.X.shape[1], settings.variable)
    if theirs.fits is not None and settings.lam is None and not settings.profile:
        if named is None and settings.loss == "logistic":
            settings.loss = likely_loss(theirs.fits, train.X, train.y)
            losses.check(settings)
        check = _check_fits(settings, train, theirs, theirs.fits)
    else:
        check = _check_one(settings, train, theirs, profile)
    print(json.dumps(dataclasses.asdict(check), indent=2) if settings.json else check)
    return 0 if check.ok else 1


def _loss_to_read_for(settings: argparse.Namespace, profile: dict[str, Any]) -> str:
    """Labels are read as numbers where they are, so "logistic" serves for any single target."""
    if settings.event is not None:
        return "cox"
    several = len(settings.target) > 1
    return "least-squares" if several else PROFILE_LOSSES[profile["objective_function_type"]]


def _check_one(
    settings: argparse.Namespace, train: Dataset, theirs: Output, profile: dict[str, Any]
) -> Check:
    height = train.X.shape[0]
    lam = profile_lambda(profile, height) if settings.lam is None else settings.lam
    if theirs.model is not None and theirs.model.bias >= 0 and not settings.intercept:
        bias = np.full((height, 1), theirs.model.bias)
        train = train._replace(X=sp.hstack([sp.csr_array(train.X), bias], "csr"))
    flags = {"intercept": bool(settings.intercept), "standardize": bool(settings.standardize)}
    return cross_check(
        losses.build(settings, train, **flags),
        as_number(lam, "--lambda"),
        theirs,
        tol=settings.tol,
        options=profile if settings.profile else None,
        alpha=settings.alpha,
    )


def _check_fits(settings: argparse.Namespace, train: Dataset, theirs: Output, fits: Fits) -> Check:
    """No file says whether the columns were standardised, so what is not given is tried both ways.
    The report names the problem that their fits are nearest to solving.
    """
    if fits.has_offset and settings.offset is None:
        raise ValueError(f"{theirs.source}: {fits.name} has an offset; name it with --offset")
    if fits.loss == "cox":
        settings.ties = settings.ties or "breslow"  # as glmnet has them
    if settings.event is not None:
        intercepts = [False]
    elif fits.intercepts is None:
        intercepts = [True, False]
    else:  # with centred data an intercept may be exactly 0
        intercepts = [True] if fits.intercepts.any() else [False, True]
    checks = []
    for intercept, standardize in product(
        intercepts if settings.intercept is None else [settings.intercept],
        [True, False] if settings.standardize is None else [settings.standardize],
    ):
        loss = losses.build(settings, train, intercept=intercept, standardize=standardize)
        checks.append(cross_check(loss, None, theirs, tol=settings.tol, alpha=settings.alpha))
        if checks[-1].ok:
            return checks[-1]
    return min(checks, key=lambda check: np.mean([row.excess for row in check.lambdas or ()]))
