"""A whole new loss with rows: the negative binomial, for counts more spread out than Poisson's."""

from typing import Any

import numpy as np
from scipy.special import expit

import farsa
from farsa.arrays import Vector
from farsa.rows.loss import DataLoss


class NegativeBinomial(DataLoss):
    """y has the mean exp(z), and the variance exp(z) + exp(2 z) / shape."""

    name, link, parameter_names = "negative-binomial", "log", ("shape",)  # for saved models

    def __init__(self, X: Any, y: Any, shape: float = 1.0, **options: Any) -> None:
        self.shape = shape
        super().__init__(X, y, **options)

    def check_response(self, y: Vector) -> None:
        if y.min() < 0:
            raise ValueError("y must not be negative")

    def terms(self, z: Vector, y: Vector) -> tuple[Vector, Vector, Vector]:
        log_odds, trials = z - np.log(self.shape), y + self.shape
        chance = expit(log_odds)
        values = trials * np.logaddexp(0, log_odds) - y * log_odds
        return values, trials * chance - y, trials * chance * expit(-log_odds)


if __name__ == "__main__":
    random = np.random.default_rng(0)
    X = random.standard_normal((500, 20))
    y = random.negative_binomial(2, 2 / (2 + np.exp(1 + X[:, 0] - X[:, 1] / 2)))
    best = farsa.cross_validate(NegativeBinomial(X, y, shape=2, intercept=True)).result_1se
    print("features:", np.flatnonzero(best.x), "coefficients:", best.x[best.x != 0].round(2))
