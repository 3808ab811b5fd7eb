"""Run several methods on one file, and tabulate what each reached and spent."""

import argparse
import json

import farsa
from farsa.arrays import as_count, as_number
from farsa.cli import data, losses, outputs
from farsa.cli.report import CONVERGED, NOT_CONVERGED, note, spell_variables
from farsa.kernels import threads

EXAMPLES = """\
  farsa compare a9a.xz --methods farsa lhac fista --max-time 5 --plot convergence.png
  farsa compare trial.csv --target outcome --intercept --json"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    data.add_arguments(parser)
    data.add_role_arguments(parser)
    add = parser.add_argument
    methods = f"from {', '.join(farsa.METHODS)}; default: all that take the problem"
    add("--methods", nargs="+", metavar="NAME", help=methods)
    losses.add_arguments(parser)
    add("--lambda", dest="lam", type=float, metavar="LAMBDA", help="default: 1 / number of rows")
    add("--tol", type=float, default=1e-6, help="relative accuracy; default: 1e-6")
    add("--max-iter", type=int, metavar="N", help="for each method; default: its own")
    add("--max-time", type=float, default=10, metavar="SECONDS", help="for each; default: 10")
    add("--threads", type=int, metavar="N", help="default: all usable cores")
    add("--plot", metavar="PICTURE", help="draw the convergence: png, svg or pdf")
    add("--json", action="store_true", help="print only JSON")


def run(settings: argparse.Namespace) -> int:
    for flag, value in (("--lambda", settings.lam), ("--tol", settings.tol)):
        if value is not None:
            as_number(value, flag)
    if settings.threads is not None:
        as_count(settings.threads, "--threads", 1, threads.MOST)
    losses.check(settings)
    outputs.check(settings, [settings.file])
    with threads.limit(settings.threads):
        train = data.read_training(settings)
        if train.variables:
            note(f"fitting {spell_variables(train.variables)}")
        loss = losses.build(settings, train)
    methods = settings.methods and ",".join(settings.methods).split(",")
    limits = {name: getattr(settings, name) for name in ("tol", "max_iter", "max_time", "threads")}
    lam = 1 / train.X.shape[0] if settings.lam is None else settings.lam
    comparison = farsa.compare(loss, lam, methods, **limits)
    print(json.dumps(comparison.rows(), indent=2) if settings.json else comparison)
    outputs.write_picture(settings.plot, lambda _, ax: comparison.plot(ax))
    return CONVERGED if all(r.converged for r in comparison.results.values()) else NOT_CONVERGED
