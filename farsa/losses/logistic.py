"""The logistic loss (section 5.1.2.2): the mean of log(1 + exp(-y z))."""

import numpy as np

from farsa.arrays import Array, Vector
from farsa.kernels.likelihoods import LogisticError
from farsa.rows.loss import DataLoss


class Logistic(DataLoss):
    """The mean of log(1 + exp(-y z)), for any two labels, `classes`; the larger is +1.

    z = X x + intercept + offset. `DataLoss` describes the other arguments.
    """

    name, link, most_classes = "logistic", "logit", 2
    classes: Array
    flattens = may_recede = True
    thesis_ridge = 1e-8

    def kernel(self, y: Vector, weights: Vector, offset: Vector | None) -> LogisticError:
        return LogisticError(y, weights, offset)

    def falls_towards(self, y: Vector) -> Vector:
        return y

    def null_intercept(self) -> float:
        weights, shift = self.class_weights()
        return float(np.log(weights[1] / weights[0]) - shift)
