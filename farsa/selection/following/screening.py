"""Which variables to pack for the next stretch of lambdas, and how long to make it."""

import numpy as np

from farsa.arrays import Indices, Vector
from farsa.terms.packed_penalty import PackedPenalty

FIRST_LENGTH = 8  # lambdas, which a sparse product serves at once
LONGEST_FALL = 0.3  # a stretch ends before lambda has fallen to this share
# A zero is unlikely if its gradient is below this share of its weight at the end of the stretch.
UNLIKELY = 0.5
WATCHING = 0.1  # the share of a lambda's other work that may go to the set's zeros
# Nanoseconds: for each zero in the set, besides its column; and the driver's for each lambda of a
# usual stretch, which a larger set helps to save.
UPKEEP, DRIVING = 20, 30_000
LEAST_ROOM = 32  # zeros
NEARLY_ALL = 0.6  # from this share of the variables, screening saves too little


class Screening:
    """A longer stretch needs fewer reads of X, but more of it is lost to a missed variable."""

    def __init__(self, penalty: PackedPenalty) -> None:
        self.penalty = penalty
        self.length = FIRST_LENGTH
        self.room = self.least_room = 0

    def choose(
        self, lams: Vector, support: Indices, pressures: Vector, work: float, column: float
    ) -> tuple[Indices, int]:
        """The set, and the number of the lams that it should serve.

        `pressures` are the gradients over their weights, at about the first of the lams.
        A lambda costs `work` nanoseconds, and a product with a variable `column`.
        """
        penalty = self.penalty
        zeros = max(int((WATCHING * work + DRIVING) / (column + UPKEEP)), LEAST_ROOM)
        self.room = room = max(len(support) + zeros, self.least_room)
        if room >= NEARLY_ALL * len(penalty.allowed):
            return penalty.allowed, len(lams)
        length = int(np.count_nonzero(lams[: self.length] >= LONGEST_FALL * lams[0]))
        pressures[support] = pressures[penalty.without_kink] = np.inf
        least = min(UNLIKELY * lams[length - 1] / lams[0], pressures.max())
        likely = np.flatnonzero(pressures >= least)
        room += len(penalty.without_kink)
        if len(likely) > room:
            likely = np.sort(likely[np.argpartition(-pressures[likely], room)[:room]])
        return penalty.whole_units(likely), length

    def learn(self, served: int, missed: bool) -> None:
        """The last set served so many lambdas, and then perhaps missed a violator."""
        if missed:
            self.length = max(served, FIRST_LENGTH // 2)
        elif served >= self.length:
            self.length += FIRST_LENGTH if self.length >= FIRST_LENGTH else self.length
        # The set grows until it serves, if need be to all variables.
        self.least_room = 2 * self.room if missed and 2 * served < FIRST_LENGTH else 0
