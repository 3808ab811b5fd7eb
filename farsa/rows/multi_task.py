"""The multi-task lasso, for which the path kernel has steps of its own."""

from collections.abc import Callable
from typing import cast

import numpy as np

from farsa.kernels.faces import Face
from farsa.kernels.multi_task_steps import MultiTaskSteps
from farsa.kernels.responses import Responses
from farsa.kernels.steps import Steps
from farsa.terms.packed_loss import PackedLoss
from farsa.terms.packed_penalty import PackedPenalty


class PackedSquares(PackedLoss):
    """Least squares, whose objective is `Responses` if there are several."""

    def variables_per_row(self, penalty: PackedPenalty) -> int:
        """The responses, if each feature's variables are one group."""
        if self.responses == 1 or (group_of := penalty.plain_groups()) is None:
            return 1
        first, *others = group_of.reshape(self.responses, -1)
        is_by_feature = np.equal(others, first).all() and np.bincount(first).max() == 1
        return self.responses if is_by_feature else 1

    def steps_by_row(self, face: Face, poll: Callable[[], None]) -> Steps:
        return MultiTaskSteps(face, cast(Responses, self.objective), poll)
