"""Cross-validation and paths on real data, with every solver at its defaults."""

from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.harness import tables
from benchmarks.harness.contest import Contest, Problem, Rules
from benchmarks.harness.suite import Bench, Section, Suite
from benchmarks.harness.tables import Figure, Row, Rows, fastest_peer, number, ratio, seconds
from benchmarks.harness.timing import best_times, peak_bytes
from benchmarks.problems.tasks import FOLDS, PATH_LENGTH, TALL_RATIO, WIDE_RATIO, size_in_bytes
from benchmarks.solvers import CORES, ours
from benchmarks.solvers.variants import BY_COLUMNS, GIVEN, Variant

SETS = {
    "lasso": (
        "prostate",
        "housing_scale",
        "gasoline",
        "cpusmall",
        "diamonds",
        "RELATHE-word",
        "RELATHE",
    ),
    "logistic": ("Heart", "splice_scale", "Caravan", "a9a", "arcene", "RELATHE", "dorothea"),
    "poisson": ("Caravan-cars", "RELATHE-word"),
    "multinomial": ("penguins", "dna.scale", "Yale"),
}
PROBLEMS = {
    f"{name} {model}": Problem(name, model, "path", form="scaled")
    for model, names in SETS.items()
    for name in names
}
GROWTH, FEW_FOLDS = 10, 5
MORE = {
    "rows": ("diamonds lasso", "a9a logistic"),  # a tenth is still more than a call's overhead
    "folds": (
        "housing_scale lasso",
        "cpusmall lasso",
        "RELATHE-word lasso",
        "splice_scale logistic",
    ),
}
LONG_PATH = 0.2  # seconds, beyond which there is time only to cross-validate those that can win
BEHIND_ON_PATH = 2.0  # even two cores cannot make up for this multiple of the fastest path
LONG_ENOUGH = 0.05  # seconds on one thread, below which a second has too little to do

LASSO, CLASSES, ALL = ["lasso"], ["logistic", "multinomial"], list(SETS)
ONE_OUTPUT = ["lasso", "logistic", "poisson"]


def _on_cores(solver: str, adapter: str, models: list[str], **options: object) -> list[Variant]:
    choices = [options | {"cores": count} for count in (CORES, 1)]
    return [Variant(solver, adapter, models, [None], BY_COLUMNS, choice) for choice in choices]


PATH_VARIANTS = [
    Variant("farsa", "fit", ALL, layouts=GIVEN),
    Variant("glmnet", "glmnet", ALL),
    *_on_cores("adelie", "fit", ONE_OUTPUT),
    Variant("scikit-learn", "lasso_path", LASSO),
    Variant("celer", "fit", LASSO),
    Variant("skglm", "fit", ONE_OUTPUT),
    Variant("scikit-learn", "classifier", CLASSES, layouts=GIVEN, options={"solver": "saga"}),
]
CV_VARIANTS = [
    Variant("farsa", "fit", ALL, layouts=GIVEN, options={"validate": True}),
    *_on_cores("glmnet", "glmnet", ALL, validate=True),
    *_on_cores("adelie", "cross_validate", ONE_OUTPUT),
    *_on_cores("scikit-learn", "cross_validate", LASSO),
    Variant("celer", "cross_validate", LASSO, options={"cores": CORES}),
    Variant("skglm", "cross_validate", ONE_OUTPUT),
    Variant("scikit-learn", "cross_validate", CLASSES, layouts=GIVEN, options={"cores": CORES}),
]
ESTIMATORS = [
    Variant(s, "estimator", LASSO + CLASSES, layouts=GIVEN) for s in ("farsa", "scikit-learn")
]
# Runs that are behind but short may finish, to show their errors.
CV_RULES = Rules(CV_VARIANTS, behind_farsa=15, longest=25, shortest=0.3, at_defaults=True)
PATH_RULES = replace(CV_RULES, variants=PATH_VARIANTS, behind_leader=BEHIND_ON_PATH)

METHOD = f"""\
Milliseconds for a whole job on real data, every solver at its own default tolerance. In brackets is
the error that it leaves: the objective's relative excess over the optimum, at the worst lambda of
the path on all rows. NumPy recomputes the objectives, Poisson's as half the deviance, and a duality
gap confirms the optima to {tables.OPTIMUM_GAP:g}; an error below that is shown as 0.

- **The problem** is the same for all. Columns are scaled to variance 1 beforehand, and dense ones
  centred, so no solver standardises. There is an intercept, and {PATH_LENGTH} lambdas run from the
  smallest that zeroes every coefficient down to {TALL_RATIO:g} of it, or {WIDE_RATIO:g} where
  columns outnumber rows. The {FOLDS} folds are the same too, except that skglm draws its own.
- **Whole paths.** The rules by which glmnet and adelie leave a path early are off, and their caps
  on sweeps are lifted. adelie's multinomial is a group lasso, and celer's logistic loss has no
  intercept, so those are left out.
- **Cores.** `cv.glmnet` (through doMC), adelie and scikit-learn's `LassoCV` are tried on one core
  and on all, and the better time is shown. skglm has one core, as further processes would each
  compile it anew.
- **Long jobs.** Where the fastest peer's path takes over {LONG_PATH:g} s, only the peers within
  {BEHIND_ON_PATH:g} times that cross-validate: adelie as for its faster path, and the
  others on all cores.
- **Timing.** Each solver has a process of its own and is warmed up; a run under a second is the
  best of several. A peer's change of layout is not timed; farsa's is, and so is building the loss.
- **The final fit.** Cross-validation in farsa and glmnet includes the whole path on all rows. The
  others fit them only at, or down to, the chosen lambda, so their error is that of their single
  path, if it finished. celer's CV class has a looser default than its path.

{CV_RULES}

{tables.MARKS}"""


def _can_win(variant: Variant, path: Row) -> bool:
    fastest = seconds(path, fastest_peer(path))
    if variant.solver == "farsa" or not fastest > LONG_PATH:
        return True
    own = path["solvers"].get(variant.solver, {"cores": 1})
    cores = own["cores"] if variant.solver == "adelie" else CORES
    is_close = seconds(path, variant.solver) < BEHIND_ON_PATH * fastest
    return is_close and variant.options.get("cores", cores) == cores


def _cross_validation(name: str, bench: Bench) -> Row:
    path = bench.rows.get(f"{name} path", {"solvers": {}})
    rules = replace(CV_RULES, variants=[v for v in CV_VARIANTS if _can_win(v, path)])
    row = Contest(PROBLEMS[name], rules)(bench)
    for solver, result in row["solvers"].items():
        if result["status"] == "arrived" and result["error"] is None:
            result["error"] = path["solvers"].get(solver, {}).get("error")
    return row


def _threads(name: str, bench: Bench) -> Row:
    task = PROBLEMS[name].task(bench)
    calls = [partial(ours.fit(task, validate=True, threads=count), None) for count in (1, 2)]
    identical = all(
        a.tobytes() == b.tobytes() for a, b in zip(*(c()() for c in calls), strict=True)
    )
    one, two = best_times(calls)
    line = [name, *map(number, (1000 * one, 1000 * two, one / two)), "yes" if identical else "NO"]
    return {"lines": [line], "ratio": one / two, "is_long": one >= LONG_ENOUGH}


def _growth(name: str, what: str, bench: Bench) -> Row:
    task = PROBLEMS[name].task(bench)
    if what == "rows":
        rows = np.sort(np.random.default_rng(0).permutation(len(task.y))[: len(task.y) // GROWTH])
        pair = [replace(task, X=task.X[rows], y=task.y[rows]), task]
    else:
        pair = [replace(task, fold_count=count) for count in (FEW_FOLDS, GROWTH * FEW_FOLDS)]
    calls = [partial(ours.fit(each, validate=True), None) for each in pair]
    times = [1000 * best_times([call])[0] for call in calls]
    line = [name, what]
    for before, after in (times, [peak_bytes(call) / 1e6 for call in calls]):
        line += [f"{number(before)} to {number(after)}", number(after / before)]
    line.append(number(size_in_bytes(task.X) / 1e6))
    return {"lines": [line], "ratio": times[1] / times[0], "what": what}


def _against_peers(title: str, rows: Rows) -> dict[str, list[Figure]]:
    return {f"{title}: the fastest peer over farsa": list(map(ratio, rows.values()))}


SECTIONS = [
    Section(
        "A single path",
        {f"{name} path": Contest(problem, PATH_RULES) for name, problem in PROBLEMS.items()},
        ratios=partial(_against_peers, "A single path"),
    ),
    Section(
        "Cross-validation",
        {f"{name} cv": partial(_cross_validation, name) for name in PROBLEMS},
        ratios=partial(_against_peers, "Cross-validation"),
    ),
    Section(
        "Estimators at their defaults",
        {
            f"{name} estimator": Contest(problem, replace(CV_RULES, variants=ESTIMATORS))
            for name, problem in PROBLEMS.items()
            if problem.model != "poisson"
        },
        note="`LassoCV()`, and for classes `LogisticRegressionCV()`, which is a ridge.\n",
        ratios=lambda rows: {
            f"`{title}()`: scikit-learn over farsa": [
                ratio(row) for row in rows.values() if row["model"] in models
            ]
            for title, models in (("LassoCV", LASSO), ("LogisticRegressionCV", CLASSES))
        },
    ),
    Section(
        "Cross-validation on one thread and on two",
        {f"{name} threads": partial(_threads, name) for name in PROBLEMS},
        tables.listing("set", "one thread", "two", "ratio", "identical path"),
        ratios=lambda rows: {
            f"One thread over two, from {1000 * LONG_ENOUGH:g} ms": [
                Figure(row["ratio"]) for row in rows.values() if row["is_long"]
            ]
        },
    ),
    Section(
        "Ten times the rows or the folds",
        {f"{name} {what}": partial(_growth, name, what) for what in MORE for name in MORE[what]},
        tables.listing("set", "more", "ms", "ratio", "peak MB", "ratio", "MB of X"),
        f"Cross-validation on a random tenth of the rows and on all, or with {FEW_FOLDS} folds and "
        f"with {GROWTH * FEW_FOLDS}.\nThe peak is what `tracemalloc` sees beyond the input.\n",
        lambda rows: {
            f"Ten times the {what}: after over before": [
                Figure(row["ratio"]) for row in rows.values() if row["what"] == what
            ]
            for what in MORE
        },
    ),
]
SUITE = Suite("Whole jobs against other solvers", METHOD, SECTIONS)
