"""This build against another farsa, to show what a change does to speed."""

import math
import sys
from functools import cache
from pathlib import Path
from typing import NamedTuple

from benchmarks.harness import tables
from benchmarks.harness.contest import OUR_LIMIT, Entrant, Problem, Race, Rules
from benchmarks.harness.processes import THIS_PYTHON, Python
from benchmarks.harness.suite import Bench, Section, Suite
from benchmarks.harness.tables import Figure, Row, number
from benchmarks.solvers.variants import Variant
from benchmarks.suites import jobs, speed

SINGLE = (
    "heart_scale", "sonar_scale", "colon-cancer", "mushrooms", "a9a", "w8a", "madelon", "RELATHE",
    "news20-tfidf-bin", "dorothea", "tall", "wide", "fashion",
)  # fmt: skip
WHOLE = (
    "housing_scale lasso", "gasoline lasso", "diamonds lasso", "RELATHE-word lasso",
    "Heart logistic", "splice_scale logistic", "arcene logistic", "penguins multinomial",
)  # fmt: skip
TURNS = 3
LONG = 1.0  # seconds, beyond which two turns must do

METHOD = f"""\
Milliseconds at the default tolerance, with the error in brackets. Each build has a process of its
own, and they take {TURNS} turns, or two beyond {LONG:g} s; the best time counts.
A ratio above 1 means that this build is faster.
The problems are some of those of `speed` and `jobs`.
"""


@cache
def _other(given: Path) -> Python:
    given = given.absolute()
    other = THIS_PYTHON._replace(checkout=given) if given.is_dir() else Python(given)
    homes = [p.output("import farsa; print(farsa.__path__[0])") for p in (THIS_PYTHON, other)]
    if homes[0] == homes[1]:
        sys.exit(f"--against {given} imports this same farsa, from {homes[0]}")
    print("this farsa: {}\nthe other: {}".format(*homes), file=sys.stderr)
    return other


class Turns(NamedTuple):
    problem: Problem
    validate: bool = False

    def prepare(self, bench: Bench) -> None:
        self.problem.reference(bench, self.problem.task(bench))

    def __call__(self, bench: Bench) -> Row:
        variant = Variant("farsa", "fit", [self.problem.model], options={"validate": self.validate})
        race = Race(bench, self.problem, Rules([variant], math.inf, OUR_LIMIT, at_defaults=True))
        runs = {_other(bench.options.against): [], THIS_PYTHON: []}
        for turn in range(TURNS):
            for python, own in runs.items():
                own += race.ask(python, Entrant(variant, "given"), [None], OUR_LIMIT)[0]
            if turn and max(own[-1]["seconds"] for own in runs.values()) > LONG:
                break
        other, this = (min(own, key=lambda run: run["seconds"]) for own in runs.values())
        cells = [f"{number(1000 * r['seconds'])} ({max(r['error'], 0):.0e})" for r in (other, this)]
        name, gain = " ".join(self.problem[:3]), other["seconds"] / this["seconds"]
        return {"lines": [[name, *cells, number(gain)]], "ratio": gain}


def _section(title: str, cases: dict[str, Turns]) -> Section:
    def ratios(rows: tables.Rows) -> dict[str, list[Figure]]:
        return {f"{title}: the other over this": [Figure(row["ratio"]) for row in rows.values()]}

    return Section(
        title, cases, tables.listing("case", "the other", "this", "ratio"), ratios=ratios
    )


SOLVES = {
    f"{name} {model}": Turns(Problem(name, model, rules[0], intercept=False))
    for name in SINGLE
    for model, rules in speed.LAMBDAS.items()
}
SECTIONS = [
    _section("Single solves", SOLVES),
    _section(
        "Cross-validation", {f"{n} cv": Turns(jobs.PROBLEMS[n], validate=True) for n in WHOLE}
    ),
]
SUITE = Suite("This farsa against another", METHOD, SECTIONS, is_published=False)
