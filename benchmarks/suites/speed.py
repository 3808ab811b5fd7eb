"""Single solves at equal accuracy: logistic regression, the lasso and multinomial fits."""

import math
from functools import partial
from pathlib import Path

from benchmarks.harness import tables, timing
from benchmarks.harness.contest import Contest, Problem, Rules
from benchmarks.harness.suite import Bench, Section, Suite
from benchmarks.harness.tables import Figure, Row, Rows, fastest_peer, ratio, seconds
from benchmarks.problems.sets import FILES, LARGE
from benchmarks.solvers import CORES
from benchmarks.solvers.variants import (
    BY_COLUMNS,
    BY_ROWS,
    DENSE,
    GIVEN,
    SOLVERS,
    Variant,
    gram_is_cheap,
    hessian_fits,
    ladder,
)

SETS = (*FILES, "RELATHE", "arcene", "Caravan", "news20-1000", "news20-3000", *LARGE)
LAMBDAS = {"logistic": ("1/N", "max/20"), "lasso": ("max/10", "max/100")}
MANY_CLASSES = {
    **dict.fromkeys(("dna.scale", "lymphoma", "Yale", "warpPIE10P"), ("max/20", "max/100")),
    "news20": ("10/N",),
    "fashion-classes": ("max/100",),
}
PLAIN = "scikit-learn-plain"
NOT_TINY = 0.01  # seconds of the fastest peer, below which a time is mostly the overhead of a call
BRIEF = 0.002  # the same, below which it is little else


def _is_tiny(rows: int, columns: int) -> bool:
    return rows * columns <= 100_000


def _is_tall(rows: int, columns: int) -> bool:
    return rows >= 5_000


LOGISTIC, LASSO, BOTH, CLASSES = ["logistic"], ["lasso"], ["logistic", "lasso"], ["multinomial"]
USUAL, GRAM = ladder(-1, -12), {"gram": True}
GRADIENT = ladder(-1, -16)  # badly scaled columns need the far end
SUMMED = ladder(1, -16)  # glum adds up the violations of all columns
SQUARED = ladder(-2, -20)  # adelie and glmnet test a squared step
VARIANTS = [
    Variant("farsa", "fit", BOTH + CLASSES, ladder(-2, -10), GIVEN),
    Variant("farsa-default", "fit", BOTH + CLASSES, layouts=GIVEN),
    Variant(PLAIN, "classifier", LOGISTIC, USUAL, GIVEN, {"solver": "liblinear"}, _is_tiny),
    Variant(PLAIN, "lasso", LASSO, USUAL, GIVEN, suits=_is_tiny),
    Variant("liblinear", "fit", LOGISTIC, USUAL, ["always-csr"]),
    Variant("scikit-learn", "lasso_path", LASSO, USUAL, DENSE, GRAM, gram_is_cheap),
    Variant("scikit-learn", "lasso_path", LASSO, USUAL),
    Variant("scikit-learn", "lasso", LASSO, layouts=DENSE, options={"lars": True}),
    Variant("scikit-learn", "classifier", LOGISTIC, USUAL, BY_ROWS, {"solver": "liblinear"}),
    Variant("scikit-learn", "classifier", LOGISTIC, USUAL, BY_ROWS, {"solver": "saga"}, _is_tall),
    Variant("celer", "fit", LASSO, USUAL),
    Variant("skglm", "fit", BOTH, GRADIENT),
    Variant("skglm", "fit", LASSO, GRADIENT, BY_COLUMNS, GRAM, gram_is_cheap),
    Variant("glum", "fit", BOTH, SUMMED, suits=hessian_fits),
    Variant("adelie", "gram", LASSO, SQUARED, DENSE, suits=gram_is_cheap),
    *(
        Variant("adelie", "fit", BOTH, SQUARED, options={"cores": CORES, "steps": k})
        for k in (1, 6)
    ),
    # Every rung costs glmnet a long run, and the looser ones leave errors of 1e-4 and more.
    *(Variant("glmnet", "glmnet", CLASSES, ladder(-5, -20), options={"steps": k}) for k in (1, 10)),
]
RULES = Rules(VARIANTS, behind_farsa=30, longest=12)
CLASS_RULES = Rules(VARIANTS, behind_farsa=6, longest=40)

METHOD = f"""\
Milliseconds to come within 1e-6, relatively, of the optimum. NumPy recomputes every objective. Each
solver has a process of its own, is warmed up, and runs with its best method and layout at the
loosest power of ten as tolerance that gets there; a run under a second is the best of several. A
peer's change of layout is not timed; farsa's is, and so is building the loss.

Columns are as published. `news20-1000` is that many rows of news20's raw counts, in two classes,
and `fashion-classes` the first 15,000 images of Fashion-MNIST. `tall`, `square`, `wide`, `text` and
`clicks` are synthetic.

{tables.MARKS}\
| `1/N`, `max/20` | lambda, for a mean loss; `max` is the smallest at which zero is optimal |
| farsa-default | farsa at its default tolerance |
| {PLAIN} | no peer: on tiny sets, its estimator with input checks, on the X that farsa gets |
| reads | farsa's time in streaming reads of X at the machine's measured bandwidth |
"""


class WithReads(Contest):
    def __call__(self, bench: Bench) -> Row:
        return {"bandwidth": timing.bandwidth()} | super().__call__(bench)


def _reads(row: Row) -> str:
    return tables.number(seconds(row, "farsa") * row["bandwidth"] / row["bytes"])


def _needing(least: float, rows: Rows) -> dict[str, Row]:
    return {name: row for name, row in rows.items() if seconds(row, fastest_peer(row)) >= least}


def _ratios(title: str, rows: Rows) -> dict[str, list[Figure]]:
    found = {
        f"{title}, where the fastest peer needs {1000 * least:g} ms: it over {ours}": [
            ratio(row, ours) for row in _needing(least, rows).values()
        ]
        for least in (NOT_TINY, BRIEF)
        for ours in ("farsa", "farsa-default")
    }
    tiny = [ratio(row, "farsa-default", PLAIN) for row in rows.values() if PLAIN in row["solvers"]]
    return found | {f"{title}, tiny sets: {PLAIN} over farsa-default": tiny}


def _section(title: str, model: str) -> Section:
    cases = {
        f"{name} {model} {rule}": WithReads(Problem(name, model, rule, intercept=False), RULES)
        for name in SETS
        for rule in LAMBDAS[model]
    }
    note = f"There is no intercept, and a dual bound in NumPy confirms the optimum.\n{RULES}\n"
    table = partial(tables.contests, reads=_reads)
    return Section(title, cases, table, note, partial(_ratios, title))


def _picture(rows: Rows, path: Path) -> None:
    """A line of dots for each case that is not tiny: every solver's time, on a log scale."""
    import matplotlib.figure

    rows = _needing(NOT_TINY, rows)
    peers = [
        s for s in SOLVERS if any(s in r["solvers"] and r["model"] in BOTH for r in rows.values())
    ]
    styles = {
        s: (f"C{k}", "osD^vP"[k], 24) for k, s in enumerate(s for s in peers if SOLVERS[s].is_peer)
    }
    styles |= {"farsa-default": ("black", "|", 70), "farsa": ("black", "*", 70)}
    panels = {model: [name for name in rows if rows[name]["model"] == model] for model in BOTH}
    height = 2 + 0.22 * max(map(len, panels.values()))
    figure = matplotlib.figure.Figure(figsize=(12, height), layout="constrained")
    for axes, (model, names) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        names.sort(key=lambda name: seconds(rows[name], fastest_peer(rows[name])))
        for solver, (colour, marker, size) in styles.items():
            results = [rows[name]["solvers"].get(solver, {}) for name in names]
            times = [r["seconds"] if r.get("status") == "arrived" else math.nan for r in results]
            axes.scatter(times, range(len(names)), size, colour, marker=marker, label=solver)
        axes.set_yticks(range(len(names)), [n.replace(f" {model}", "") for n in names], fontsize=8)
        axes.set(xlim=(1e-4, 1.5 * RULES.longest), ylim=(-1, len(names)), axisbelow=True)
        axes.set(title=model, xlabel="seconds to within 1e-6 of the optimum", xscale="log")
        axes.grid(color="0.92")
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=len(styles),
        frameon=False, title="A solver that was cut off has no mark.",
    )  # fmt: skip
    figure.savefig(path, dpi=110)


MULTINOMIAL = Section(
    "Multinomial",
    {
        f"{name} multinomial {rule}": Contest(Problem(name, "multinomial", rule), CLASS_RULES)
        for name, rules in MANY_CLASSES.items()
        for rule in rules
    },
    note="There is an intercept, and farsa's duality gap confirms the optimum. glmnet is tried "
    f"directly, and by\nten warm starts.\n{CLASS_RULES}\n",
    ratios=lambda rows: {
        f"Multinomial: glmnet over {ours}": [ratio(row, ours) for row in rows.values()]
        for ours in ("farsa", "farsa-default")
    },
)
SECTIONS = [_section("Logistic", "logistic"), _section("Lasso", "lasso"), MULTINOMIAL]
SUITE = Suite("Single solves against other solvers", METHOD, SECTIONS, _picture)
