"""Objectives, lower bounds on the optimum, and whether there is one: in NumPy and SciPy alone."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog
from scipy.special import entr, expit, softmax

import farsa

EPSILON = np.finfo(float).eps


@dataclass
class Norms:
    """A penalty for each unit of lambda, on tables with a row for each feature."""

    weights: np.ndarray  # of the features, or of the groups
    ridge: float = 0.0
    positive: bool = False
    groups: np.ndarray | None = None
    p: float = 1

    def __str__(self):
        flags = {"ridge": self.ridge, "positive": self.positive, "free": not self.weights.all()}
        return " ".join([f"p={self.p}", *(name for name, flag in flags.items() if flag)])

    def times(self, lam):
        if self.groups is None:
            return farsa.L1(lam * self.weights, l2=lam * self.ridge, positive=self.positive)
        return farsa.GroupNorm(lam, self.groups, weights=self.weights, p=self.p)

    def free(self):
        unweighted = self.weights == 0 if self.groups is None else self.weights[self.groups] == 0
        return unweighted & (self.ridge == 0)

    def value(self, table):
        if self.groups is None:
            return self.weights @ abs(table).sum(axis=1) + self.ridge * np.sum(table**2) / 2
        return self.weights @ self._of_groups(table, self.p)

    def pulls(self, gradient):
        """The dual norms, which the weights bound in a feasible dual point."""
        if self.groups is None:
            return np.maximum(-gradient, 0) if self.positive else abs(gradient)
        return self._of_groups(gradient, 1 / (1 - 1 / self.p))[:, None]

    def largest_pull(self, gradient):
        weights = np.where(self.weights > 0, self.weights, np.inf)
        return (self.pulls(gradient) / weights[:, None]).max()

    def scale_and_price(self, gradient, lam, table):
        """A factor that makes the dual point feasible, and the penalty's conjugate there."""
        if not self.ridge:
            return lam / max(self.largest_pull(gradient), lam), 0.0
        excess = np.maximum(self.pulls(gradient) - lam * self.weights[:, None], 0)
        return 1.0, np.sum(excess**2) / (2 * lam * self.ridge)

    def _of_groups(self, table, p):
        largest = np.zeros(len(self.weights))
        np.maximum.at(largest, self.groups, abs(table).max(axis=1))
        if p == np.inf:
            return largest
        fractions = abs(table) / np.where(largest > 0, largest, 1)[self.groups, None]
        return largest * np.bincount(self.groups, (fractions**p).sum(axis=1)) ** (1 / p)


class RowsOracle:
    """A loss with rows. Tables have a column for each class, or just one."""

    constant = 0.0  # added to the objective

    def __init__(self, kind, X, y, weights=None, offset=None, intercept=False, standardize=False):
        weights = np.ones(len(y)) if weights is None else weights
        kept = weights > 0
        X, y, weights = X[kept], y[kept], weights[kept]
        self.kind, self.intercept, fractions = kind, intercept, weights / weights.sum()
        self.w = (weights if kind == "LeastSquares" else fractions)[:, None]
        self.y = np.eye(3)[y] if kind == "Multinomial" else 1.0 * y.reshape(len(y), -1)
        self.offset = 0.0 if offset is None else offset[kept].reshape(self.y.shape)
        self.means = X[0] + fractions @ (X - X[0]) if intercept else np.zeros(X.shape[1])
        self.X, self.centred = X, X - self.means
        self.spreads = np.sqrt(fractions @ self.centred**2) if standardize else np.ones(X.shape[1])
        self.floor = np.sum(self.w * (self.y + entr(self.y))) if kind == "Poisson" else None

    def terms(self, z):
        """The loss, and its slopes and curvatures in z; for classes, only the diagonal ones."""
        z, y = z + self.offset, self.y
        if self.kind == "LeastSquares":
            values, slopes, curvatures = (z - y) ** 2 / 2, z - y, np.ones_like(z)
        elif self.kind == "Poisson":
            curvatures = np.exp(z)
            values, slopes = curvatures - y * z, curvatures - y
        elif self.kind == "Logistic":
            signs = 1 - 2 * y
            wrong = expit(signs * z)
            values, slopes = np.logaddexp(0, signs * z), signs * wrong
            curvatures = wrong * (1 - wrong)
        else:
            z = z - np.sum(z * y, axis=1, keepdims=True)
            values, p = np.logaddexp.reduce(z, axis=1, keepdims=True), softmax(z, axis=1)
            slopes, curvatures = p - y, p * (1 - p)
        return np.sum(self.w * values), self.w * slopes, self.w * curvatures

    def objective(self, result, norms, lam):
        """And about the rounding error in it."""
        table = result.x.reshape(len(result.x), -1)
        value, slopes, _ = self.terms(self._z(result))
        penalty = lam * norms.value(table * self.spreads[:, None])
        sizes = abs(self.X) @ abs(table) + abs(result.intercept) + abs(self.offset) + 1
        spread = np.sum(self.w * abs(self.y) * sizes) if self.kind == "Poisson" else 0.0
        if self.constant:  # x'Ax cancels more than a residual does
            spread = np.sum(sizes**2)
        size = np.sum(abs(slopes) * sizes) + spread + abs(value) + penalty + abs(self.constant)
        if self.kind == "LeastSquares":
            size += 1e3 * EPSILON * np.sum(self.w * (sizes + abs(self.y)) ** 2)
        return value + penalty + self.constant, 16 * EPSILON * size

    def largest_lam(self, norms):
        """About the smallest that zeroes x."""
        z = np.zeros(self.y.shape)
        if self.intercept or self.kind == "Poisson":
            slopes = self.w * (np.sum(self.w * self.y, axis=0) / self.w.sum() - self.y)
            slopes = slopes if self.intercept else self.w * (1 + self.y)
        else:
            slopes = self.terms(z)[1]
        return norms.largest_pull(self._gradient(slopes)) or 1.0

    def lower_bound(self, result, norms, lam):
        """The dual value of the slopes at a result, made feasible."""
        _, u, curvatures = self.terms(self._z(result))
        is_free = norms.free()
        if norms.positive:
            is_free = is_free & result.x.reshape(len(is_free), -1).any(axis=1)
        free = np.column_stack([self.centred[:, is_free], np.ones((len(u), int(self.intercept)))])
        if free.shape[1]:
            for k in range(u.shape[1]):
                roots = np.sqrt(curvatures[:, k] + 1e-300)
                basis = roots[:, None] * free
                basis /= np.linalg.norm(basis, axis=0) + 1e-300
                u[:, k] -= roots * (basis @ np.linalg.lstsq(basis, u[:, k] / roots, 1e-13)[0])
            if self.kind == "Multinomial":
                u[:, 0] = -u[:, 1:].sum(axis=1)
        table = result.x.reshape(len(result.x), -1) * self.spreads[:, None]
        scale, price = norms.scale_and_price(self._gradient(u), lam, table)
        return self._dual_value(scale * u) - price + self.constant

    def has_minimum(self, norms):
        """Whether no direction of the free variables helps a row without harming another."""
        is_free = norms.free()
        if self.kind == "LeastSquares" or not is_free.any():
            return True
        free = np.column_stack([self.X[:, is_free], np.ones((len(self.y), int(self.intercept)))])
        free /= abs(free).max(axis=0) + 1e-300
        if self.kind == "Logistic":
            gains = free * (2 * self.y - 1)
        elif self.kind in ("Poisson", "Tweedie"):
            gains = np.vstack([-free, free[self.y[:, 0] > 0]])
        else:
            pairs = [(self.y - other)[:, None, :] * free[:, :, None] for other in np.eye(3)]
            gains = np.vstack(pairs).reshape(3 * len(free), -1)
        return not has_ray(gains, norms.positive * is_free.sum() * self.y.shape[1])

    def _z(self, result):
        table = result.x.reshape(len(result.x), -1)
        return self.centred @ table + (result.intercept + self.means @ table)

    def _gradient(self, u):
        return self.centred.T @ u / np.where(self.spreads > 0, self.spreads, np.inf)[:, None]

    def _dual_value(self, u):
        means = self.y + u / self.w
        if self.kind == "LeastSquares":
            terms = (self.y - means) * (self.y + means) / 2
        else:
            if self.kind == "Logistic":
                means = np.hstack([means, 1 - self.y - u / self.w])
            means = np.where(means > -1e-14 * (1 + self.y), np.maximum(means, 0), means)
            terms = entr(means) + (self.kind == "Poisson") * means
        return np.sum(self.w * terms) + np.sum(u * self.offset)


class CovarianceOracle:
    floor = None

    def __init__(self, S):
        self.S = S

    def objective(self, result, norms, lam):
        terms = self.S * result.x + lam * norms.weights * abs(result.x)
        log_determinant = log_det(result.x)
        size = abs(terms).sum() + abs(log_determinant) + len(terms)
        return terms.sum() - log_determinant, 16 * EPSILON * size

    def largest_lam(self, norms):
        return abs(np.triu(self.S, 1)).max()

    def lower_bound(self, result, norms, lam):
        most = lam * norms.weights
        return log_det(self.S + np.clip(np.linalg.inv(result.x) - self.S, -most, most)) + len(most)

    def has_minimum(self, norms):
        return True


def log_det(matrix):
    try:
        return 2 * np.log(np.linalg.cholesky(matrix).diagonal()).sum()
    except np.linalg.LinAlgError:
        return -np.inf


class TermsOracle(RowsOracle):
    """A loss of `fault_terms`. Without its `floor`, it judges the same terms under `Rowwise`."""

    def __init__(self, formula, X, y, has_floor=True, **options):
        super().__init__(type(formula).__name__, X, y, **options)
        self.formula = formula
        if self.kind == "Tweedie" and has_floor:
            saturated = formula(np.log(np.where(self.y > 0, self.y, 1)), self.y)[0] * (self.y > 0)
            self.floor = np.sum(self.w * saturated)

    def terms(self, z):
        values, slopes, curvatures = self.formula(z + self.offset, self.y)
        return np.sum(self.w * values), self.w * slopes, self.w * curvatures

    def objective(self, result, norms, lam):
        value, rounding = super().objective(result, norms, lam)
        values, slopes, _ = self.formula(z := self._z(result) + self.offset, self.y)
        size = abs(values) + abs(slopes * self.y) if self.kind == "Huber" else abs(values) + abs(z)
        return value, rounding + 16 * EPSILON * np.sum(self.w * size)

    def largest_lam(self, norms):
        mean, centre = np.sum(self.w * self.y), 0.0
        if self.intercept:
            centres = {"Huber": np.median(self.y), "SquaredHinge": 2 * mean - 1}
            centre = centres[self.kind] if self.kind in centres else np.log(mean)
        slopes = self.w * self.formula(np.full(self.y.shape, centre), self.y)[1]
        return norms.largest_pull(self._gradient(slopes)) or 1.0

    def has_minimum(self, norms):
        return self.kind != "Tweedie" or self.formula.power == 2 or super().has_minimum(norms)

    def _dual_value(self, u):
        return np.sum(self.w * self.formula.least(u / self.w, self.y)) + np.sum(u * self.offset)


def has_ray(gains, signed):
    """Whether some direction, not negative in its first few entries, has gains and no loss."""
    gains = np.unique(gains / (abs(gains).max(axis=1, keepdims=True) + 1e-300), axis=0)
    bounds = [(0 if j < signed else -1, 1) for j in range(gains.shape[1])]
    tight = {"primal_feasibility_tolerance": 1e-10}
    found = linprog(-gains.sum(axis=0), -gains, 0 * gains[:, 0], bounds=bounds, options=tight)
    return found.success and -found.fun > 1e-8
