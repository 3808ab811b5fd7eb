"""The one place that decides which shortcuts the tuned method's models may take.

The gradient is always exact and every step passes a line search, so a shortcut in H can cost
iterations but not accuracy. The guard bounds that cost. It sees only what each step achieved,
never why, and its level only falls: after a step that failed, `STRIKES` steps that did not pay, or
`PATIENCE` steps of any kind. So after twice `PATIENCE` steps at most, the method is proximal Newton
with a line search, which converges.
"""

from enum import IntEnum

STRIKES = 2  # one poor step may be the fault of the loss's shape, or of an H that is due anyway
PATIENCE = 12  # steps: an ordinary solve has ended by then, and a slow one is not helped
GOOD_PROGRESS = 0.6  # at this rate, the measures take a dozen steps to fall 500-fold
GOOD_GAIN = 1e-3  # far from the optimum, the measures may rise in a step that gains much


class Level(IntEnum):
    EXACT = 0  # a new H for every model, which is minimised accurately
    REUSED = 1  # H may also be an earlier one with BFGS updates, and CG may stop early
    SAMPLED = 2  # H may also come from a sample of rows, and in single precision


class Guard:
    def __init__(self) -> None:
        self.level = Level.SAMPLED
        self.steps = self.strikes = 0  # at this level

    @property
    def allows_shortcuts(self) -> bool:
        return self.level > Level.EXACT

    def observe(self, step: float, progress: float, gain: float) -> None:
        """Judge a step: the fraction of it that the line search took, the factor by which it cut
        the measures, and the fraction that it took off the objective.
        """
        pays = step == 1 and (progress <= GOOD_PROGRESS or gain >= GOOD_GAIN)
        self.steps, self.strikes = self.steps + 1, self.strikes + (not pays)
        if self.strikes >= STRIKES or self.steps >= PATIENCE:
            self.fall()

    def fall(self) -> None:
        self.level = Level(max(self.level - 1, Level.EXACT))
        self.steps = self.strikes = 0
