"""Find each solver's time on a case without waiting long for the slow ones.

The time limit rises in rounds until some solver arrives. The others then get a little more than
the leader's time, so the fastest time is exact and a slow solver's is a lower bound.
"""

import json
import math
import signal
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from problems import ACCURACY, Case
from variants import Variant

SHORTEST_LIMIT = 0.3
EARLY_LIMITS = (SHORTEST_LIMIT, 1.5, 6.0)


class Worker:
    """The near end of a solver's process, which runs the script."""

    def __init__(self, python: Path, solver: str, script: str = "worker.py") -> None:
        self.solver = solver
        self.process = subprocess.Popen(
            [python, Path(__file__).with_name(script), solver],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
        )  # fmt: skip

    def ask(self, **request: object) -> list[dict[str, Any]]:
        print(json.dumps(request), file=self.process.stdin, flush=True)
        return list(self.answers())

    def answers(self) -> Iterator[dict[str, Any]]:
        """A message for each finished run, then one with the exit code."""
        for line in self.process.stdout:
            yield (message := json.loads(line))
            if "exit" in message:
                return
        raise RuntimeError(f"the {self.solver} worker stopped; its error is above")

    def close(self) -> None:
        self.process.terminate()
        self.process.wait()


@dataclass
class Entrant:
    """A variant's progress on one case."""

    variant: Variant
    status: str = "cut off"  # or "arrived", "inaccurate" at every tolerance, or "failed"
    seconds: float = 0.0  # the best time if it arrived, else a lower bound
    rung: int = 0
    objective: float = math.inf

    def record(self) -> dict[str, Any]:
        return {
            "variant": self.variant.name,
            "status": self.status,
            "seconds": self.seconds,
            "tol": self.variant.tolerances[self.rung],
            "objective": self.objective if math.isfinite(self.objective) else None,
        }


@dataclass
class Race:
    workers: Mapping[str, Worker]
    path: Path  # the case's matrix, as problems.save wrote it
    case: Case
    optimum: float
    longest_limit: float

    def run(self, variants: Sequence[Variant]) -> list[Entrant]:
        """Race the variants, trying them at first in the order given."""
        entrants = [Entrant(variant) for variant in variants]
        early = [limit for limit in EARLY_LIMITS if limit < self.longest_limit]
        for round_limit in [*early, self.longest_limit]:
            # Whoever has come closest is the likeliest to arrive and cut the limit for the rest.
            for entrant in sorted(entrants, key=lambda entrant: entrant.objective):
                arrivals = [other.seconds for other in entrants if other.status == "arrived"]
                leader = min(arrivals, default=math.inf)
                if entrant.status == "cut off" and entrant.seconds < min(leader, round_limit):
                    limit = max(SHORTEST_LIMIT, leader + min(leader, 1.0))
                    limit = min(limit, self.longest_limit if leader < math.inf else round_limit)
                    self._advance(entrant, limit, close=max(1.3 * leader, 0.01))
        return entrants

    def alone(self, variant: Variant) -> Entrant:
        entrant = Entrant(variant)
        self._advance(entrant, self.longest_limit, close=math.inf)
        return entrant

    def _advance(self, entrant: Entrant, limit: float, close: float) -> None:
        """Climb on from the entrant's rung; a time under `close` still contends for the lead."""
        variant = entrant.variant
        *runs, end = self.workers[variant.solver].ask(
            variant=variant.name, path=str(self.path), loss=self.case.loss, lam=self.case.lam,
            optimum=self.optimum, rung=entrant.rung, limit=limit, close=close,
            give_up=max(close, SHORTEST_LIMIT / 2),
        )  # fmt: skip
        entrant.objective = min([entrant.objective, *(run["objective"] for run in runs)])
        arrivals = [run for run in runs if run["objective"] <= self.optimum * (1 + ACCURACY)]
        next_rung = runs[-1]["rung"] + 1 if runs else entrant.rung
        if arrivals:
            entrant.status, entrant.rung = "arrived", arrivals[0]["rung"]
            entrant.seconds = min(run["seconds"] for run in arrivals)
        elif end["exit"] not in (0, -signal.SIGALRM):
            entrant.status, entrant.seconds = "failed", self.longest_limit
        elif next_rung == len(variant.tolerances):
            entrant.status, entrant.seconds = "inaccurate", self.longest_limit
        else:
            entrant.rung = next_rung
            entrant.seconds = limit if end["exit"] else runs[-1]["seconds"]


def best(entrants: Sequence[Entrant]) -> Entrant:
    """The quickest arrival or, failing that, the weakest lower bound."""
    return min(entrants, key=lambda entrant: (entrant.status != "arrived", entrant.seconds))
