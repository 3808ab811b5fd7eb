"""The two constrained forms."""

from typing import NoReturn

from farsa.selection.constrained.search import Fit, Search


class WithinRadius(Search):
    side = 1

    def slack(self, fit: Fit) -> float:
        return self.limit - fit.penalty

    def objective(self, fit: Fit) -> float:
        return fit.loss

    def weights(self, lam: float) -> tuple[float, float]:
        return 1.0, lam

    def answer_at_zero(self, low: Fit, guess: Fit) -> Fit | None:
        end = self.solve(0.0, guess)
        return end if self.slack(end) >= 0 else None


class BelowLevel(Search):
    side = -1

    def slack(self, fit: Fit) -> float:
        return self.limit - fit.loss

    def objective(self, fit: Fit) -> float:
        return fit.penalty

    def weights(self, lam: float) -> tuple[float, float]:
        return lam, 1.0

    def answer_at_zero(self, low: Fit, guess: Fit) -> Fit | None:
        """The least loss is known only to within rounding, so there the level may be missed: for
        least squares, by residuals of tol times the first.
        """
        fall = abs(self.results[0].objective - self.limit)
        margin = self.tol * self.tol * fall + 4 * guess.point.rounding
        end = guess if abs(self.slack(guess)) <= margin else self.solve(0.0, guess)
        if self.slack(end) < -margin:
            if self.results[-1].converged:
                self._refuse(f"the least loss is {end.loss:.10g}")
            return None
        if end.penalty > (1 + self.tol) * low.penalty:  # the path is not yet at its end
            return None
        return self.close_in(end, low) if self.slack(end) > margin else end

    def without_answer(self, last: Fit) -> Fit:
        self._refuse(f"the loss is still {last.loss:.10g} at a lambda of {last.lam:.3g}")

    def _refuse(self, reason: str) -> NoReturn:
        raise ValueError(f"level {self.limit:.10g} cannot be reached: {reason}")
