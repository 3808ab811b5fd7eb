"""Runs a method's iterates under the limits, and keeps their history."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from farsa.problem.iterates import Iterate, Stop
from farsa.problem.points import ROUNDINGS
from farsa.result import Progress, Record, Status

HEADER = (
    f"{'iter':>5} {'objective':>19} {'beta':>9} {'phi':>9} {'nonzeros':>9} "
    f"step {'cg':>5} backtracks"
)


@dataclass
class Monitor:
    started: float
    gap_tol: float | None
    max_iter: int
    max_time: float | None
    callback: Callable[[Progress], object] | None
    verbose: bool
    history: list[Record] = field(default_factory=list)

    def run(self, iterates: Iterator[Iterate]) -> tuple[Iterate, Status, str]:
        """The iterate that converged, or else the best, and why there are no more."""
        if self.verbose:
            print(HEADER)
        best = current = next(iterates)
        try:
            while True:
                self._check(current)
                following = next(iterates)
                self._record(current, *following.reached_by or ())
                current = following
                point = current.point
                if point.objective <= best.point.objective + ROUNDINGS * point.rounding:
                    best = current
        except Stop as stop:
            status, message = stop.status, str(stop)
        if status == "converged" and self.gap_tol is not None and not self._gap_is_closed(current):
            status, message = "stalled", "rounding errors keep the gap above gap_tol"
        if status in ("converged", "stalled"):
            point = current.point.widened()
            if objection := point.smooth.objection(point.problem.penalty):
                status, message = "stalled", objection
        self._record(current)
        if self.verbose:
            print(f"{status}: {message}")
        return current if status == "converged" else best, status, message

    def _check(self, current: Iterate) -> None:
        interrupted = self._call_back(current)
        if self.gap_tol is None and current.converged:
            raise Stop("converged", current.converged)
        if self._gap_is_closed(current):
            raise Stop("converged", "the gap is within gap_tol")
        if interrupted:
            raise Stop("callback", "the callback asked to stop")
        if len(self.history) >= self.max_iter:
            raise Stop("max_iter", f"reached max_iter = {self.max_iter}")
        if self.max_time is not None and time.perf_counter() - self.started >= self.max_time:
            raise Stop("max_time", f"reached max_time = {self.max_time:g} seconds")

    def _gap_is_closed(self, current: Iterate) -> bool:
        if self.gap_tol is None:
            return False
        point = current.point
        return point.gap is not None and point.gap <= self.gap_tol * abs(point.objective)

    def _call_back(self, current: Iterate) -> bool:
        if self.callback is None:
            return False
        x, seconds = current.point.unpacked()[0], time.perf_counter() - self.started
        try:
            answer = self.callback(Progress(len(self.history), x, *_describe(current), seconds))
        except StopIteration:
            return True
        return answer is True or answer is np.True_

    def _record(self, current: Iterate, *step: object) -> None:
        record = Record(*_describe(current), *step)  # type: ignore[arg-type]
        if self.verbose:
            taken = (
                f" {record.step:>4} {record.cg_iterations:5} {record.backtracks:10}" if step else ""
            )
            print(
                f"{len(self.history):5} {record.objective:19.12e} {record.beta:9.2e} "
                f"{record.phi:9.2e} {record.nonzeros:9}{taken}",
                flush=True,
            )
        self.history.append(record)


def _describe(current: Iterate) -> tuple[float, float, float, int]:
    point = current.point
    return point.objective, current.beta, current.phi, point.nonzeros()
