"""Whether unpenalised variables leave Cox's loss without a minimum.

They do if along some direction no event's z rises less than that of any row at risk, and some rises
more. It is enough to compare each row with the event after it in the order of the risk sets.
"""

import numpy as np

from farsa.arrays import Array, Indices, Vector
from farsa.losses.cox.block import CoxBlock
from farsa.rows import recession

STRIP_ENTRIES = 1 << 22  # of X, that are made dense at a time
LEAST_GATHERED = 30  # pairs in a round, beside those for each variable


def recedes(block: CoxBlock, variables: Indices, signs: Array) -> bool:
    survival = block.sets.survival
    earlier = np.flatnonzero(~survival.starts_stratum()) - 1
    following = survival.next_events()[earlier + 1]
    is_tie = survival.ties()[1][earlier] >= following
    highs, lows = survival.rows[following], survival.rows[earlier]
    # From differences, since X'u would turn a constant column into rounding errors.
    total, squares = np.zeros((2, len(variables)))
    step = max(STRIP_ENTRIES // block.height, 1)
    for first in range(0, len(variables), step):
        strip = slice(first, first + step)
        entries = block.data.dense_columns(variables[strip])
        differences = entries[highs] - entries[lows]
        total[strip], squares[strip] = (
            differences[~is_tie].sum(axis=0),
            (differences**2).sum(axis=0),
        )
    highs, lows = np.append(highs, lows[is_tie]), np.append(lows, highs[is_tie])  # ties stay level
    matrix, most = block.data.take(variables), recession.ROWS_A_ROUND * len(total) + LEAST_GATHERED

    def violations(direction: Vector) -> list[Vector]:
        z = matrix.times(direction)
        margins, places = np.unique(z[highs] - z[lows], return_index=True)
        worst = places[margins < 0][:most]
        needs = matrix.dense_rows(highs[worst]) - matrix.dense_rows(lows[worst])
        return [needs[needs @ direction < -recession.ROUNDING * (abs(needs) @ abs(direction))]]

    return recession.search(total, squares, signs, violations)
