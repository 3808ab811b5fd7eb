"""Paths at equal accuracy for each model, and many responses at once."""

from collections.abc import Sequence
from functools import partial

from benchmarks.harness import tables
from benchmarks.harness.contest import Contest, Problem, Rules
from benchmarks.harness.suite import Section, Suite
from benchmarks.harness.tables import Figure, Rows, ratio
from benchmarks.problems.losses import HUBER_DELTA, TERMS
from benchmarks.problems.tasks import BOUNDS, GROUP_SIZE, PATH_LENGTH
from benchmarks.solvers import CORES
from benchmarks.solvers.variants import (
    BY_COLUMNS,
    BY_ROWS,
    DENSE,
    GIVEN,
    Variant,
    gram_is_cheap,
    hessian_fits,
    ladder,
)

FURTHER_MODELS = {
    "cox": ("flchain", "rotterdam"),
    "gamma": ("housing_scale", "diamonds"),
    "huber": ("cpusmall", "RELATHE-word"),
    "hinge": ("splice_scale", "RELATHE"),
    "bounds": ("gasoline", "diamonds"),
    "multitask": ("Caravan-policies", "Yale-halves"),
}

L1, SQUARES = ["logistic", "lasso"], ["lasso", "group"]
GLMNET = [*L1, "cox", "gamma", "bounds", "multitask"]
ADELIE = [*L1, "group", "cox", "bounds", "multitask"]
# Each ladder starts too loose for any case, and not much looser, as every rung costs a path.
SQUARED, GAP, GRADIENT = ladder(-5, -20), ladder(-2, -12), ladder(-1, -12)
VARIANTS = [
    Variant("farsa", "fit", list(TERMS), ladder(-3, -10), GIVEN),
    Variant("farsa-default", "fit", list(TERMS), layouts=GIVEN),
    Variant("adelie", "gram", SQUARES, SQUARED, DENSE, suits=gram_is_cheap),
    Variant("glmnet", "glmnet", GLMNET, SQUARED),
    *(Variant("adelie", "fit", ADELIE, SQUARED, options={"cores": count}) for count in (1, CORES)),
    Variant("liblinear", "fit", ["hinge"], GRADIENT, ["always-csr"]),
    Variant("scikit-learn", "lasso_path", ["lasso"], GAP, DENSE, {"gram": True}, gram_is_cheap),
    Variant("scikit-learn", "lasso_path", ["lasso", "multitask"], GAP, BY_COLUMNS),
    Variant("scikit-learn", "svm", ["hinge"], GRADIENT, BY_ROWS),
    Variant("celer", "fit", SQUARES, GAP),
    Variant("skglm", "fit", [*L1, "group", "cox", "gamma", "huber", "multitask"], GRADIENT),
    Variant("glum", "fit", [*L1, "gamma", "bounds"], GRADIENT, suits=hessian_fits),
]
RULES = Rules(VARIANTS, behind_farsa=10, longest=20)
FURTHER_RULES = Rules(VARIANTS, behind_farsa=6, longest=12)
ENCODERS = [
    Variant("farsa", "fit", ["responses"], layouts=GIVEN),
    *(
        Variant(
            "scikit-learn", "encode", ["responses"], [None], GIVEN, {"algorithm": a, "cores": c}
        )
        for a in ("lasso_cd", "lasso_lars")
        for c in (CORES, 1)
    ),
]
ENCODER_RULES = Rules(ENCODERS, behind_farsa=30, longest=12, at_defaults=True)

METHOD = f"""\
Milliseconds until the objective at every lambda, which NumPy recomputes, is within 1e-6,
relatively, of the optimum, which farsa's duality gap confirms. Each solver has a process of its
own, is warmed up, and runs with its best method and layout at the loosest power of ten as tolerance
that gets there; a run under a second is the best of several. A peer's change of layout and centring
are not timed; farsa's are, and so is building the loss.

A path has {PATH_LENGTH} lambdas, the same for all, from the smallest that zeroes every coefficient.

{tables.MARKS}\
| lambda | the last of the path, for a mean loss |
| farsa-default | farsa at its default tolerance |
"""
FURTHER_NOTE = f"""\
Columns are scaled to variance 1, and dense ones centred. Cox has Breslow's ties, on tables of R's
package survival; `rotterdam` has the products of its columns too. Gamma's objective is half the
deviance. For Huber's loss, with delta = {HUBER_DELTA}, and for least squares between the bounds
{BOUNDS[0]} and {BOUNDS[1]}, y has variance 1. All have an intercept but Cox and the
squared hinge, for which the peers have no warm starts.
The multi-task sets have 21 and 16 responses.
{FURTHER_RULES}
"""


def _ratios(rows: Rows, title: str = "") -> dict[str, list[Figure]]:
    """Under the title, or else by model."""
    found: dict[str, list[Figure]] = {}
    for row in rows.values():
        for ours in ("farsa", "farsa-default") if title else ("farsa",):
            line = f"{title or row['model']}: the fastest peer over {ours}"
            found.setdefault(line, []).append(ratio(row, ours))
    return found


def _section(
    title: str, note: str, problems: Sequence[Problem], by_model: bool = False, rules: Rules = RULES
) -> Section:
    cases = {f"{problem.data} {problem.model}": Contest(problem, rules) for problem in problems}
    table = partial(tables.contests, **{"lambda": lambda row: f"{row['lam']:.3g}"})
    return Section(title, cases, table, note, partial(_ratios, title="" if by_model else title))


SECTIONS = [
    _section(
        "Paths",
        "There is an intercept, which celer's logistic loss lacks. Columns are not scaled.\n"
        f"{RULES}\n",
        [
            Problem(name, model, rule)
            for name, rule in (("a9a", "path"), ("wide", "path"), ("text", "path/100"))
            for model in L1
        ],
    ),
    _section(
        "Group lasso paths",
        f"The same, under least squares. Groups are runs of {GROUP_SIZE} columns.\n",
        [Problem(name, "group", "path") for name in ("a9a", "wide")],
    ),
    _section(
        "Further models",
        FURTHER_NOTE,
        [
            Problem(name, model, "path", model not in ("cox", "hinge"), "scaled")
            for model, names in FURTHER_MODELS.items()
            for name in names
        ],
        by_model=True,
        rules=FURTHER_RULES,
    ),
    _section(
        "Many responses",
        "10,000 patches of Fashion-MNIST in terms of 256 others, all of length 1, at one lambda: "
        "0.15 for the\nsummed loss. `sparse_encode` runs by LARS and by coordinate descent, on one "
        "core and on all. It has\nno tolerance to set, so both sides are at their defaults, "
        f"with the error in brackets.\n{ENCODER_RULES}\n",
        [Problem("fashion-patches", "responses", "0.15/N", intercept=False)],
        by_model=True,
        rules=ENCODER_RULES,
    ),
]
SUITE = Suite("Paths and other models against other solvers", METHOD, SECTIONS)
