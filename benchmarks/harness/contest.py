"""Find the fastest peer's time on a problem, and farsa's, without waiting for the slow ones.

farsa runs first, which sets the peers' limit. That limit is approached in rounds until some peer
arrives. The others then get a little more than the leader's time, so the fastest time is exact and
a slower peer's is a lower bound.
"""

import inspect
import math
import signal
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

import farsa
from benchmarks.harness.cache import fingerprint
from benchmarks.harness.processes import Python
from benchmarks.harness.suite import Bench
from benchmarks.harness.tables import OPTIMUM_GAP, Row, fastest_peer
from benchmarks.harness.timing import wait_until_idle
from benchmarks.harness.worker import COMPILED_ON_USE, Message
from benchmarks.problems import tasks
from benchmarks.problems.tasks import ACCURACY, Task
from benchmarks.solvers import ours
from benchmarks.solvers.variants import SOLVERS, Variant

OUR_LIMIT = 120.0  # seconds
LEAST_LIMIT = 1.0  # seconds that a peer gets however fast farsa is, until another peer arrives
ROUNDS = (1 / 25, 1 / 5, 1)  # fractions of the limit
USUAL_RATIO = 3  # a round shorter than this multiple of farsa's time would seldom find a leader
CONTENDS = 1.5  # within this multiple of the leader's time, a run gets all its repeats
COLD_START = 0.25  # seconds by which a first run may exceed the best of several, if under double


@dataclass(frozen=True)
class Rules:
    variants: Sequence[Variant]  # the peers' in the order of their likely speed
    behind_farsa: float  # a peer is stopped at this multiple of farsa's time,
    longest: float  # or after so many seconds,
    behind_leader: float = 1.25  # or at this multiple of the fastest peer's time,
    shortest: float = 0.05  # but for that not before so many seconds
    at_defaults: bool = False  # whether every run counts, whatever its error

    def __str__(self) -> str:
        return (
            f"A peer is stopped once it is clearly behind another, or at {self.behind_farsa:g} "
            f"times farsa's time (at least {LEAST_LIMIT:g} s,\nat most {self.longest:g} s). If all "
            "are stopped, the ratio is taken at that cut-off, and so is too low."
        )


class Problem(NamedTuple):
    """A data set and its form for `sets.read`, and the rest for `make_task`."""

    data: str
    model: str
    rule: str
    intercept: bool = True
    form: str = ""

    def task(self, bench: Bench) -> Task:
        data = bench.cache.load(self.data, self.form)
        return tasks.make_task(*data, self.model, self.rule, self.intercept)

    def reference(self, bench: Bench, task: Task) -> dict[str, Any]:
        """The optima, which farsa finds and NumPy values. A peer that does better is an error."""
        if known := bench.cache.recall(fingerprint(self)):
            return known
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            fits = ours.fit(task, gap_tol=OPTIMUM_GAP / (1 if task.is_path else 10))(None)()
        optima, last = task.objectives(fits), fits[0][-1]
        confirmed = not any(warning.category is farsa.ConvergenceWarning for warning in caught)
        if task.model in ("logistic", "lasso") and not task.intercept:
            confirmed = bool(task.lower_bound(last) >= optima[0] * (1 - ACCURACY / 10))
        known = {"optima": optima.tolist(), "confirmed": confirmed}
        known["nonzeros"] = int(np.count_nonzero(last))
        if confirmed:
            bench.cache.remember(fingerprint(self), known)
        return known


@dataclass(frozen=True)
class Contest:
    """A case of a suite."""

    problem: Problem
    rules: Rules

    def prepare(self, bench: Bench) -> None:
        race = Race(bench, self.problem, self.rules)  # which finds the optima
        for entrant in race.entrants() if bench.options.when else ():
            if SOLVERS[entrant.variant.solver].module in COMPILED_ON_USE:
                race.ask(bench.python_for(entrant.variant.solver), entrant, [], OUR_LIMIT)

    def __call__(self, bench: Bench) -> Row:
        return Race(bench, self.problem, self.rules).run()


@dataclass
class Entrant:
    variant: Variant
    layout: str
    status: str = "waiting"  # then "arrived", "cut off", "inaccurate" or "failed"
    seconds: float | None = 0.0  # the best time if it arrived; a lower bound if cut off
    error: float | None = None  # if it arrived
    closest: float = math.inf  # the least error so far

    @property
    def name(self) -> str:
        return (
            f"{self.variant.method} {self.layout} {self.variant.options.get('cores', '')}".strip()
        )

    @property
    def is_running(self) -> bool:
        return self.status in ("waiting", "cut off")


class Race:
    def __init__(self, bench: Bench, problem: Problem, rules: Rules) -> None:
        self.bench, self.problem, self.rules, self.task = bench, problem, rules, problem.task(bench)
        self.reference, self.leader = problem.reference(bench, self.task), math.inf
        # For each peer's method, the tightest tolerance that is known to fall short.
        self.too_loose = bench.cache.recall(fingerprint(problem, "too loose"))
        wait_until_idle()

    def entrants(self) -> list[Entrant]:
        chosen, rules = self.bench.options.peers, self.rules
        return [
            Entrant(variant, layout)
            for variant in rules.variants
            if chosen is None or variant.solver in (*chosen, "farsa", "farsa-default")
            for layout in variant.layouts_for(self.task, either_storage=not rules.at_defaults)
        ]

    def run(self) -> Row:
        entrants = self.entrants()
        peers = [entrant for entrant in entrants if SOLVERS[entrant.variant.solver].is_peer]
        others = [entrant for entrant in entrants if entrant not in peers]
        for entrant in others:
            self._advance(entrant, OUR_LIMIT)
        self._race(peers, farsa_seconds=others[0].seconds or OUR_LIMIT)
        self.bench.cache.remember(fingerprint(self.problem, "too loose"), self.too_loose)
        return self._row([entrant for entrant in entrants if entrant.status != "waiting"])

    def ask(
        self, python: Python, entrant: Entrant, tolerances: Sequence[float | None], limit: float
    ) -> tuple[list[Message], int]:
        task, variant, leader = self.task, entrant.variant, self.leader
        request = {
            "adapter": variant.adapter, "options": variant.options, "layout": entrant.layout,
            "file": str(self.bench.cache.file(self.problem.data, self.problem.form)),
            "model": task.model, "lams": task.lams.tolist(), "largest": task.largest,
            "intercept": task.intercept, "optima": self.reference["optima"],
            "accuracy": math.inf if self.rules.at_defaults else ACCURACY,
            "tolerances": tolerances, "limit": limit, "warm_up_tol": variant.tolerances[:4][-1],
            "contends_below": CONTENDS * leader,
            "give_up": max(leader + min(leader, COLD_START) / 2, self.rules.shortest / 2),
        }  # fmt: skip
        runs, status = self.bench.workers.ask(python, SOLVERS[variant.solver].module, request)
        if any(tasks.is_below_optimum(run["error"] or 0) for run in runs):
            raise RuntimeError(f"the optimum is wrong: {entrant.name} is below it, in {runs}")
        return runs, status

    def _race(self, peers: list[Entrant], farsa_seconds: float) -> None:
        rules, favourite = self.rules, self._last_winner()
        longest = min(max(rules.behind_farsa * farsa_seconds, LEAST_LIMIT), rules.longest)
        longest *= self.bench.options.patience
        early = [longest * f for f in ROUNDS[:-1] if longest * f >= USUAL_RATIO * farsa_seconds]
        for limit in [*early, longest]:
            # Whoever has come closest is the likeliest to arrive and cut the limit for the rest.
            peers.sort(key=lambda e: (e.variant.is_fallback, e.closest, e.name != favourite))
            for entrant in peers:
                if self._is_due(entrant, peers, min(limit, self.leader)):
                    allowed = min(longest, self._behind()) if self.leader < math.inf else limit
                    self._advance(entrant, allowed)
                    if entrant.status == "arrived":
                        self.leader = min(self.leader, entrant.seconds)

    def _is_due(self, entrant: Entrant, peers: list[Entrant], to_beat: float) -> bool:
        own = [e for e in peers if e.variant.solver == entrant.variant.solver and e is not entrant]
        if entrant.variant.is_fallback and any(e.seconds is not None for e in own):
            return False
        return entrant.is_running and entrant.seconds < to_beat

    def _behind(self) -> float:
        """The time at which a peer is clearly slower than the leader."""
        cold = self.leader + min(self.leader, COLD_START)
        return max(cold, self.rules.behind_leader * self.leader, self.rules.shortest)

    def _advance(self, entrant: Entrant, limit: float) -> None:
        """Climb on from the tolerances that fell short, in any layout or in an earlier run."""
        variant, solver = entrant.variant, SOLVERS[entrant.variant.solver]
        python, ladder = self.bench.python_for(variant.solver), list(variant.tolerances)
        code = Path(inspect.getfile(ours)).with_name(f"{solver.module}.py").read_text()
        key = fingerprint(variant.method, self.bench.versions[variant.solver], code)
        if key in self.too_loose and self.too_loose[key] in ladder:
            ladder = ladder[ladder.index(self.too_loose[key]) + 1 :]
        runs, status = self.ask(python, entrant, ladder, limit) if ladder else ([], 0)
        misses = [run for run in runs if not run["arrived"]]
        entrant.closest = min([entrant.closest, *(run["error"] for run in misses)])
        if misses and solver.is_peer and not self.rules.at_defaults:
            self.too_loose[key] = misses[-1]["tol"]
        if len(misses) < len(runs):
            entrant.status, entrant.seconds = "arrived", runs[-1]["seconds"]
            entrant.error = runs[-1]["error"]
        elif status not in (0, -signal.SIGALRM):
            entrant.status, entrant.seconds = "failed", None
        elif len(misses) == len(ladder):
            entrant.status, entrant.seconds = "inaccurate", None
        else:
            entrant.status, entrant.seconds = "cut off", limit if status else runs[-1]["seconds"]

    def _last_winner(self) -> str | None:
        for row in reversed(self.bench.rows.values()):
            if row.get("model") == self.task.model and (peer := fastest_peer(row)):
                return row["solvers"][peer]["variant"]
        return None

    def _row(self, entrants: list[Entrant]) -> Row:
        """With each solver's quickest arrival or, failing that, its weakest lower bound."""
        key = fingerprint(
            self.problem, self.rules.variants[0].method, self.rules.variants[0].options
        )
        same = [row for row in self.bench.rows.values() if row.get("key") == key]
        results = dict(same[0]["solvers"]) if same else {}  # for the peers that were left out
        for e in sorted(entrants, key=lambda e: (e.status == "arrived", -(e.seconds or math.inf))):
            results[e.variant.solver] = {
                "variant": e.name, "status": e.status, "seconds": e.seconds, "error": e.error,
                "cores": e.variant.options.get("cores", 1),
            }  # fmt: skip
        X = self.task.X
        return self.reference | {
            "key": key, "model": self.task.model, "shape": X.shape, "is_sparse": sp.issparse(X),
            "bytes": tasks.size_in_bytes(X), "lam": self.task.lams[-1], "solvers": results,
            "at_defaults": self.rules.at_defaults,
        }  # fmt: skip
