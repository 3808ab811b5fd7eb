"""`mexLasso` and `mexLassoWeighted`: a lasso for each column of X, all with the dictionary D."""

from typing import Any

import numpy as np
import scipy.sparse as sp

import farsa
from farsa.arrays import Array, Vector, as_count, as_number, as_real, place, require_finite
from matlab_compat.arguments import flag, known_fields, or_default, outputs
from matlab_compat.functions import ACCURATE
from matlab_compat.spams.homotopy import Goal, breakpoints

DEFAULTS = {"lambda": None, "lambda2": 0.0, "mode": 2, "pos": False, "ols": False} | dict.fromkeys(
    ["L", "length_path", "max_length_path"]
)
POINTS_AN_ATOM = 4  # the default length of the path, over L
CONSTRAINED_TOL = 1e-8  # the search's own fits are a thousand times finer
NEGLIGIBLE = 1e-12  # an eigenvalue of Q below this fraction of the largest is a rounding error


def mexLasso(X: Any, *arguments: Any, nargout: int = 1) -> Any:
    """`A = mexLasso(X, D, param)`, or `mexLasso(X, Q, q, param)` with Q = D'D and q = D'X.

    A is sparse, with a column a for each signal x. By `param.mode`, it minimises

        2 (default): |x - D a|^2 / 2 + lambda |a|_1 + lambda2 |a|^2 / 2
        1: |a|_1, with |x - D a|^2 at most lambda
        0: |x - D a|^2, with |a|_1 at most lambda

    `nargout=2` adds `path`, the breakpoints of the first signal's solution.
    """
    if len(arguments) not in (2, 3):
        raise ValueError("mexLasso takes X, D and param, or X, Q, q and param")
    options = known_fields(arguments[-1], DEFAULTS)
    if len(arguments) == 2:
        X, D = _read_signals(X, arguments[0])
    else:
        X, D = _from_products(_read_columns(X, "X"), *arguments[:2])
        options.lambda2 = 0.0
    problem = _Coding(D, options)
    A = sp.csc_matrix(problem.codes(X, np.ones((D.shape[1], X.shape[1]))))
    return A if nargout == 1 else outputs((A, problem.path(X[:, 0], np.ones(D.shape[1]))), nargout)


def mexLassoWeighted(X: Any, D: Any, W: Any, param: Any) -> Any:
    """As `mexLasso`, with positive weights W, of A's shape, in the l1 norm."""
    X, D = _read_signals(X, D)
    W, shape = _read_columns(W, "W"), (D.shape[1], X.shape[1])
    if W.shape != shape:
        raise ValueError(f"W has shape {W.shape}, but atoms by signals is {shape}")
    if (W <= 0).any():
        raise ValueError(f"W must be positive, unlike its {place(W <= 0)}")
    return sp.csc_matrix(_Coding(D, known_fields(param, DEFAULTS)).codes(X, W))


class _Coding:
    """A dictionary with the checked fields of `param`."""

    def __init__(self, D: Array, options: Any) -> None:
        if options["lambda"] is None:
            raise ValueError("param needs the field lambda, as param['lambda'] or param.lambda_")
        self.D, self.ridge = D, as_number(options.lambda2, "param.lambda2")
        self.refits = flag(options.ols, "param.ols")
        self.rank = D.shape[1] if self.ridge else min(D.shape)  # the most atoms that can be active
        atoms = min(as_count(or_default(options.L, self.rank), "param.L", 1), self.rank)
        points = or_default(options.length_path, options.max_length_path)
        self.goal = Goal(
            mode=as_count(options.mode, "param.mode", 0, 2),
            bound=as_number(options["lambda"], "param.lambda"),
            positive=flag(options.pos, "param.pos"),
            most_atoms=atoms,
            most_points=as_count(or_default(points, POINTS_AN_ATOM * atoms), "length_path", 2),
        )
        self.gram: Array | None = None

    def codes(self, X: Array, W: Array) -> Array:
        goal = self.goal
        if goal.mode == 2 and goal.bound > 0:
            weights = W[:, 0] if X.shape[1] == 1 else W
            lam = goal.bound * (1.0 if (W == 1).all() else weights)
            penalty = farsa.L1(lam, l2=self.ridge, positive=goal.positive)
            A = farsa.solve(farsa.LeastSquares(self.D, X), penalty, tol=ACCURATE).x.reshape(W.shape)
        else:
            A = np.column_stack([self._constrained(x, w) for x, w in zip(X.T, W.T, strict=True)])
        for k in np.flatnonzero(np.count_nonzero(A, axis=0) > goal.most_atoms).tolist():
            A[:, k] = self.path(X[:, k], W[:, k])[:, -1]
        for k in range(X.shape[1]) if self.refits else ():
            used = np.flatnonzero(A[:, k])
            A[used, k] = np.linalg.lstsq(self.D[:, used], X[:, k], rcond=None)[0]
        return A

    def _constrained(self, x: Vector, weights: Vector) -> Vector:
        """With a lambda of 0 in mode 2, or a level out of reach, SPAMS ends where its path does."""
        goal, D, signal = self.goal, self.D, x
        if self.ridge:  # here it counts as part of the squared residual
            D = np.vstack([D, np.sqrt(self.ridge) * np.eye(D.shape[1])])
            signal = np.pad(x, (0, D.shape[1]))
        if goal.mode != 2:
            limit: Any = {"level": goal.bound / 2} if goal.mode else {"radius": goal.bound}
            loss, penalty = farsa.LeastSquares(D, signal), farsa.L1(weights, positive=goal.positive)
            try:
                return farsa.solve_constrained(loss, penalty, tol=CONSTRAINED_TOL, **limit).x
            except ValueError as error:
                if "cannot be reached" not in str(error):
                    raise
        return self.path(x, weights)[:, -1]

    def path(self, x: Vector, weights: Vector) -> Array:
        if self.gram is None:
            self.gram = self.D.T @ self.D + self.ridge * np.eye(self.D.shape[1])
        gram = self.gram if (weights == 1).all() else self.gram / np.outer(weights, weights)
        return breakpoints(gram, x @ self.D / weights, float(x @ x), self.goal) / weights[:, None]


def _read_columns(given: Any, name: str) -> Array:
    matrix = as_real(given, name).astype(float, copy=False)
    if matrix.ndim not in (1, 2) or not matrix.size:
        raise ValueError(f"{name} must be a matrix, but has shape {matrix.shape}")
    require_finite(matrix, name)
    return matrix.reshape(len(matrix), -1)


def _read_signals(X: Any, D: Any) -> tuple[Array, Array]:
    X, D = _read_columns(X, "X"), _read_columns(D, "D")
    if len(X) != len(D):
        raise ValueError(f"X has {len(X)} rows, but D has {len(D)}; the signals come first")
    return X, D


def _from_products(X: Array, Q: Any, q: Any) -> tuple[Array, Array]:
    """Signals and a dictionary with the products Q and q, and with the same norms as X."""
    Q, q = _read_columns(Q, "Q"), _read_columns(q, "q")
    if Q.shape != (len(q), len(q)) or q.shape[1] != X.shape[1]:
        raise ValueError(f"Q of shape {Q.shape} and q of shape {q.shape} are not D'D and D'X")
    values, vectors = np.linalg.eigh(Q)
    kept = values > NEGLIGIBLE * max(values[-1], 0)
    roots, vectors = np.sqrt(values[kept])[:, None], vectors[:, kept].T
    signals = vectors @ q / roots
    # One more row holds the part of each signal that no atom reaches.
    rest = np.sqrt(np.maximum(np.sum(X * X, axis=0) - np.sum(signals * signals, axis=0), 0))
    return np.vstack([signals, rest]), np.vstack([roots * vectors, np.zeros(len(Q))])
