"""The graphical lasso against R's glasso and huge, and scikit-learn."""

from functools import partial

from benchmarks.harness import tables
from benchmarks.harness.contest import Contest, Problem, Rules
from benchmarks.harness.suite import Section, Suite
from benchmarks.problems.tasks import GRAPHS
from benchmarks.solvers.variants import GIVEN, Variant, ladder

CORRELATED = ("Yale", "warpPIE10P", "GLIOMA", "gasoline", "fashion")
SIZES_AND_LAMBDAS = [
    *((name, 100, lam) for name in CORRELATED for lam in (0.7, 0.05)),
    *((name, 400, 0.2) for name in CORRELATED),
    ("fashion", 780, 0.05),
    ("Yale", 1024, 0.5),
    ("GLIOMA", 2000, 0.7),
    ("warpPIE10P", 2000, 0.1),
]
PROBLEMS = {
    "ER_692 0.5": Problem("ER_692", "graph", "0.5"),
    "unscaled 0.1": Problem("unscaled", "graph-free-diagonal", "0.1"),
    **{
        f"{name} {size} {lam}": Problem(name, "graph", str(lam), form=f"correlations-{size}")
        for name, size, lam in SIZES_AND_LAMBDAS
    },
}

SWEEPS = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 25, 32, 40, 50, 64, 100)
VARIANTS = [
    Variant("farsa", "fit", GRAPHS, layouts=GIVEN),
    Variant("glasso", "graph", GRAPHS, ladder(-1, -10), GIVEN, {"package": "glasso"}),
    Variant("huge", "graph", GRAPHS, [None], GIVEN, {"package": "huge"}),
    Variant("scikit-learn", "graph", GRAPHS, SWEEPS, GIVEN, {"inner_tol": 1e-4}),
    Variant("scikit-learn", "graph", GRAPHS, SWEEPS, GIVEN, {"inner_tol": 1e-6}, is_fallback=True),
]
RULES = Rules(VARIANTS, behind_farsa=6, longest=12)

METHOD = f"""\
Milliseconds until the objective, which NumPy recomputes, is within 1e-6, relatively, of the
optimum, which farsa's duality gap confirms. Each solver has a process of its own and is warmed
up; a short run is the best of several. farsa runs at its default tolerance, and building
the loss is timed. glasso runs at the loosest power of ten that gets there, and huge at the only
tolerance it has. scikit-learn gets about the fewest sweeps that suffice, at its default inner
tolerance or, if that fails or stays short, at 1e-6. The R packages are called by their public
functions, `glasso` and `huge.glasso`: beside the solve, the first multiplies S by X, and the second
collects garbage twice.
{RULES}

A case's name ends in lambda. S holds the correlations of a data set's first columns that vary, and
every entry of X is penalised. `fashion` is two classes of Fashion-MNIST, and ER_692 a matrix as
published. `unscaled` is the covariance of 31 normal rows whose columns are scaled by 1 to 10, with
a free diagonal. A solver with the other convention gets S plus or minus lambda on its diagonal,
which is the same problem.

{tables.MARKS}\
| nonzeros | in a row of X, on average |
"""
TIMES = Section(
    "Times",
    {name: Contest(problem, RULES) for name, problem in PROBLEMS.items()},
    partial(tables.contests, nonzeros=lambda row: f"{row['nonzeros'] / row['shape'][0]:.0f}"),
    ratios=lambda rows: {"The fastest peer over farsa": list(map(tables.ratio, rows.values()))},
)
SUITE = Suite("The graphical lasso against other solvers", METHOD, [TIMES])
