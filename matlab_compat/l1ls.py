"""The calling convention of l1_ls (Koh, Kim and Boyd): minimise |A x - y|^2 + lambda |x|_1."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

import farsa
from farsa.arrays import Vector, as_count, as_number, as_vector
from matlab_compat.arguments import flag, is_empty, or_default, outputs, scalar
from matlab_compat.data import read_matrix
from matlab_compat.functions import ACCURATE

OPTIONAL = 5  # tar_gap, quiet, eta, pcgmaxi and a start


def l1_ls(*arguments: Any, nargout: int | None = None) -> Any:
    """`x, status, history = l1_ls(A, y, lambda, tar_gap, quiet, eta, pcgmaxi, x0)`, or for an
    operator `l1_ls(A, At, m, n, y, lambda, ...)`.

    It solves to the optimum, so of the optional arguments only `quiet` and x0 have an effect.
    """
    return outputs(_solve(arguments, positive=False), nargout)


def l1_ls_nonneg(*arguments: Any, nargout: int | None = None) -> Any:
    """As `l1_ls`, for x >= 0."""
    return outputs(_solve(arguments, positive=True), nargout)


def find_lambdamax_l1_ls(At: Any, y: Any) -> float:
    """The least lambda for which x = 0. At is the transpose of A."""
    return 2 * float(abs(_times(At, as_vector(y, "y"))).max())


def find_lambdamax_l1_ls_nonneg(At: Any, y: Any) -> float:
    """The same for `l1_ls_nonneg`."""
    return 2 * float(_times(At, as_vector(y, "y")).max())


def _solve(arguments: tuple[Any, ...], positive: bool) -> tuple[Vector, str, Vector]:
    if len(arguments) >= 6 and not _is_vector(arguments[1]):
        A, rest = _operator(*arguments[:4]), arguments[4:]
    else:
        A, rest = arguments[0] if arguments else None, arguments[1:]
    if not 2 <= len(rest) <= 2 + OPTIONAL:
        raise ValueError(
            "l1_ls takes A, y and lambda, or A, At, m, n, y and lambda, and up to 5 more"
        )
    y, lam, _, quiet, _, _, x0 = [*rest, *[None] * OPTIONAL][: 2 + OPTIONAL]
    result = farsa.solve(
        farsa.LeastSquares(A if isinstance(A, LinearOperator) else read_matrix(A, "A"), y),
        farsa.L1(as_number(scalar(lam), "lambda") / 2, positive=positive),
        x0=None if is_empty(x0) else x0,
        tol=ACCURATE,
        verbose=not flag(or_default(quiet, False), "quiet"),
    )
    return result.x, "Solved" if result.converged else "Failed", _history(result)


def _history(result: farsa.Result) -> Vector:
    """For each iterate: gap, objective, dual value, step, CG iterations and CG flag.

    The dual value is the last one, which bounds them all. Step sizes are not recorded.
    """
    dual = 2 * (result.objective - (result.gap or 0.0))
    columns = [
        (2 * record.objective - dual, 2 * record.objective, dual, np.nan, record.cg_iterations, 0)
        for record in result.history
    ]
    return np.array(columns).T


def _is_vector(given: Any) -> bool:
    shape = np.shape(given)
    return not isinstance(given, LinearOperator) and (len(shape) == 1 or 1 in shape)


def _operator(A: Any, At: Any, m: Any, n: Any) -> Any:
    """A matrix serves as it is, since its entries make the solve faster."""
    shape = as_count(scalar(m), "m", 1), as_count(scalar(n), "n", 1)
    if getattr(A, "shape", shape) != shape:
        raise ValueError(f"A has shape {A.shape}, but m by n is {shape}")
    if isinstance(A, np.ndarray) or sp.issparse(A):
        return A
    return LinearOperator(shape, lambda x: _times(A, x), lambda r: _times(At, r), dtype=float)


def _times(operator: Any, vector: Vector) -> Vector:
    """An operator is a matrix, a function, or an object with `@` or, as in MATLAB, `*`."""
    vector = np.ravel(vector)
    if hasattr(operator, "__matmul__") or isinstance(operator, list):
        return np.ravel(operator @ vector)
    return np.ravel(operator(vector) if callable(operator) else operator * vector)
