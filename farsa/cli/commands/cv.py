"""Choose lambda by cross-validation, and fit a model with it."""

import argparse
import time
import warnings

import farsa
from farsa.arrays import as_count
from farsa.cli import outputs, solving
from farsa.cli.advice import advise
from farsa.cli.report import note, report_fit
from farsa.cli.task import prepared
from farsa.selection.measures import MEASURES

EXAMPLES = """\
  farsa cv trial.csv --target outcome --intercept --standardize --save model.json
  farsa cv gasoline.csv --target octane --loss least-squares --intercept --rule 1se --plot cv.png"""
RULES = {"min": "the least error", "1se": "the largest within a standard error of the least"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    solving.add_grid_arguments(solving.add_problem_arguments(parser))
    add = parser.add_argument_group("the choice of lambda").add_argument
    add("--folds", type=int, default=5, metavar="N", help="default: 5")
    add("--seed", type=int, default=0, metavar="N", help="for dealing rows to folds; default: 0")
    add("--rule", choices=RULES, default="min", help=f"min: {RULES['min']}; 1se: {RULES['1se']}")
    add("--measure", choices=MEASURES, default="loss", help="of held-out rows; default: loss")
    outputs.add_arguments(parser, "the error against lambda")
    solving.add_solver_arguments(parser)


def run(settings: argparse.Namespace) -> int:
    options = solving.grid_settings(settings) | solving.solver_settings(settings)
    options["measure"] = settings.measure
    seed = as_count(settings.seed, "--seed")
    with prepared(settings, 2 * options["n_lams"]) as task:
        folds = as_count(settings.folds, "--folds", 2, task.loss.height)
        started = time.perf_counter() - task.seconds
        # Only the warning tells of a fit that fell short in a fold.
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", farsa.ConvergenceWarning)
            cv = farsa.cross_validate(task.loss, task.penalty(1), folds=folds, seed=seed, **options)
        seconds = time.perf_counter() - started
        advise(task, settings.lambdas, settings.lambda_ratio)
    for warning in caught:
        warnings.warn(str(warning.message), stacklevel=1)
    if settings.lambdas is None and 0 < cv.index_min == len(cv.lams) - 1:
        note("the error is least at the last lambda; a smaller --lambda-ratio may do better")
    index = cv.index_min if settings.rule == "min" else cv.index_1se
    lam, result = float(cv.lams[index]), cv.path.results[index]
    model = task.model(result, lam)
    outputs.write_fit(settings, model)
    outputs.write_picture(settings.plot, lambda plots, ax: plots.cross_validation(cv, ax=ax))

    curve = {"lambdas": cv.lams, "mean": cv.mean, "standard_error": cv.standard_error}
    choice = {"folds": folds, "seed": seed, "rule": settings.rule, "measure": cv.measure}
    choice |= {"lambda_min": cv.lam_min, "lambda_1se": cv.lam_1se}
    facts = task.facts() | {"lambda": lam, "seconds": seconds}
    facts["converged"] = not any(w.category is farsa.ConvergenceWarning for w in caught)
    facts["cv"] = choice | {name: values.tolist() for name, values in curve.items()}
    rule = RULES[settings.rule]
    if cv.measure != "loss":
        rule = rule.replace("least error", "least").replace("least", f"best {cv.measure}")
    remark = (
        f"choice      of {len(cv.lams)} lambdas in {folds} folds, {rule}: "
        f"{cv.mean[index]:.6g} +- {cv.standard_error[index]:.2g}"
    )
    return report_fit(facts, result, model, task.test, settings.json, [remark])
