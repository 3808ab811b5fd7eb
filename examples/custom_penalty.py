"""A new penalty in one file: SLOPE, an l1 norm that weighs the largest coefficients most."""

import numpy as np
from scipy.optimize import isotonic_regression

import farsa
from farsa.arrays import Vector
from farsa.penalties.norm import Norm


class Slope(Norm):
    """lam times the sum of weights[k] times the k-th largest |x_j|. The weights fall."""

    def __init__(self, lam: float, weights: Vector) -> None:
        super().__init__(lam)
        self.weights = weights

    def value(self, x: Vector) -> float:
        return self.weights @ np.sort(abs(x))[::-1]

    def prox(self, v: Vector, step: float) -> Vector:
        order, sizes = np.argsort(-abs(v)), np.empty(len(v))
        sizes[order] = isotonic_regression(abs(v[order]) - step * self.weights, increasing=False).x
        return np.sign(v) * np.maximum(sizes, 0)

    def dual_norm(self, gradient: Vector) -> float:
        return np.max(np.sort(abs(gradient))[::-1].cumsum() / self.weights.cumsum())


if __name__ == "__main__":
    random = np.random.default_rng(0)
    X = random.standard_normal((200, 30))
    y = X[:, :3].sum(axis=1) + random.logistic(size=200) > 0
    loss, weights = farsa.Logistic(X, y, intercept=True), np.linspace(2, 1, 30)

    print(farsa.solve(loss, Slope(0.03, weights)))
    chosen = farsa.cross_validate(loss, Slope(1.0, weights), n_lams=20, lam_ratio=0.02)
    print("cross-validation keeps", np.flatnonzero(chosen.result_1se.x))
