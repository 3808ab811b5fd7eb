"""The losses in cvxpy, for tests that add a penalty to them."""

import cvxpy as cp
import numpy as np
from oracles import generate

import farsa

LOSSES = "LeastSquares", "Logistic", "Poisson", "Multinomial"


class Modelled:
    """One loss, in farsa and in cvxpy. `scaled` is x as a penalty sees it."""

    def __init__(self, name, storage=np.asarray, standardize=False, shape=None, **options):
        X, y, signs = generate(**{"rows": 60, "columns": 12} | (shape or {}))
        X *= np.linspace(0.5, 3, X.shape[1])
        classes, counts = np.digitize(y, [-1, 1]), np.floor(np.exp(np.clip(y, -3, 3) / 2))
        responses = dict(zip(LOSSES, (y, signs, counts, classes), strict=True))
        self.loss = getattr(farsa, name)(
            storage(X), responses[name], intercept=True, standardize=standardize, **options
        )
        spreads = X.std(axis=0) if standardize else np.ones(X.shape[1])
        self.unit = len(y) if name == "LeastSquares" else 1.0  # of lambda
        if name == "Multinomial":
            self.x, self.intercept = cp.Variable((X.shape[1], 3)), cp.Variable(3)
            z = X @ self.x + cp.outer(np.ones(len(y)), self.intercept)
            chosen = cp.sum(cp.multiply(np.eye(3)[classes], z))
            self.value = (cp.sum(cp.log_sum_exp(z, axis=1)) - chosen) / len(y)
            self.scaled = np.diag(spreads) @ self.x
            return
        self.x, self.intercept = cp.Variable(X.shape[1]), cp.Variable()
        z, self.scaled = X @ self.x + self.intercept, cp.multiply(spreads, self.x)
        self.value = {
            "LeastSquares": cp.sum_squares(z - y) / 2,
            "Logistic": cp.sum(cp.logistic(-cp.multiply(signs, z))) / len(y),
            "Poisson": cp.sum(cp.exp(z) - cp.multiply(counts, z)) / len(y),
        }[name]

    def at(self, result, expression):
        self.x.value, self.intercept.value = result.x, result.intercept
        return expression.value

    def check(self, result, penalty, optimum):
        """That the result has its objective, reaches the optimum, and has a true gap."""
        assert result.converged
        assert abs(self.at(result, self.value + penalty) - result.objective) <= 1e-10 * abs(optimum)
        assert abs(result.objective - optimum) <= 1e-6 * abs(optimum)
        assert result.objective - result.gap <= optimum + 1e-8 * abs(optimum)
