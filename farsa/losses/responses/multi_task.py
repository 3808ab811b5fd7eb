"""Whether a problem is the multi-task lasso, for which the path kernel has steps of its own."""

import numpy as np

from farsa.kernels.objectives import Objective
from farsa.kernels.responses import Responses
from farsa.terms.packed_penalty import PackedPenalty


def group_size(objective: Objective, penalty: PackedPenalty) -> int:
    """The number of responses if each feature's variables are a group under a 2-norm, and else 1."""
    group_of = getattr(penalty, "group_of", None)
    if not isinstance(objective, Responses) or group_of is None or hasattr(penalty, "l1"):
        return 1
    by_response = group_of.reshape(objective.responses, -1)
    is_by_feature = (by_response == by_response[0]).all() and np.bincount(by_response[0]).max() == 1
    return objective.responses if is_by_feature else 1
