"""The calling conventions of SLEP 4.1 (Liu, Ji and Ye). Its losses have farsa's own scales."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

import farsa
from farsa.arrays import Indices, Vector, as_count, as_number, as_vector, place
from matlab_compat.arguments import Struct, flag, known_fields, outputs, scalar
from matlab_compat.data import read_matrix
from matlab_compat.functions import ACCURATE

# The other fields choose the start, the stopping rule or a variant of SLEP's method.
DEFAULTS = {"rFlag": 0, "rsL2": 0.0, "nFlag": 0, "q": 2} | dict.fromkeys(
    ["mu", "nu", "sWeight", "ind", "gWeight"]
)
INFINITE_Q = 1e6  # from here on, SLEP takes the largest entry as the norm
LEAST_NU = 1e-10  # a column or row no larger than this is left unscaled


def LeastR(A: Any, y: Any, z: Any, opts: Any = None, nargout: int | None = None) -> Any:
    """`x, funVal, ValueL`, for |A x - y|^2 / 2 + lambda |x|_1 + rsL2 |x|^2 / 2.

    Lambda is z, or with `opts.rFlag` z times the least lambda that gives x = 0.
    """
    return _solve(A, y, z, opts, nargout, "l1", is_logistic=False)


def nnLeastR(A: Any, y: Any, z: Any, opts: Any = None, nargout: int | None = None) -> Any:
    """As `LeastR`, for x >= 0."""
    return _solve(A, y, z, opts, nargout, "nonnegative", is_logistic=False)


def glLeastR(A: Any, y: Any, z: Any, opts: Any = None, nargout: int | None = None) -> Any:
    """As `LeastR`, with the q-norms of the groups of columns that end at `opts.ind`."""
    return _solve(A, y, z, opts, nargout, "groups", is_logistic=False)


def mcLeastR(A: Any, y: Any, z: Any, opts: Any = None, nargout: int | None = None) -> Any:
    """As `LeastR`, for a y and an x of several columns, with the q-norms of the rows of x."""
    return _solve(A, y, z, opts, nargout, "rows", is_logistic=False)


def LogisticR(A: Any, y: Any, z: Any, opts: Any = None, nargout: int | None = None) -> Any:
    """`x, c, funVal, ValueL`, for the mean of log(1 + exp(-y (A x + c))) and `LeastR`'s penalty."""
    return _solve(A, y, z, opts, nargout, "l1", is_logistic=True)


def nnLogisticR(A: Any, y: Any, z: Any, opts: Any = None, nargout: int | None = None) -> Any:
    """As `LogisticR`, for x >= 0."""
    return _solve(A, y, z, opts, nargout, "nonnegative", is_logistic=True)


def glLogisticR(A: Any, y: Any, z: Any, opts: Any = None, nargout: int | None = None) -> Any:
    """As `LogisticR`, with the groups of `glLeastR`."""
    return _solve(A, y, z, opts, nargout, "groups", is_logistic=True)


def _solve(
    A: Any, y: Any, z: Any, opts: Any, nargout: int | None, form: str, is_logistic: bool
) -> Any:
    options, z = known_fields(opts, DEFAULTS), as_number(scalar(z), "z")
    A = _normalised(read_matrix(A, "A"), options)
    loss: Any
    if is_logistic:
        y = as_vector(y, "y", A.shape[0], f"A has {A.shape[0]} rows")
        loss = farsa.Logistic(A, y, weights=_row_weights(y, options.sWeight), intercept=True)
    else:
        loss = farsa.LeastSquares(A, y if form == "rows" else as_vector(y, "y"))
    unit = 1.0
    if flag(options.rFlag, "opts.rFlag"):
        if z > 1:
            raise ValueError(f"with opts.rFlag, z is a ratio from 0 to 1, not {z:g}")
        penalty = _penalty(form, 1.0, 0.0, options, A.shape[1])
        unit = farsa.path(loss, penalty, n_lams=1, progress=False).lams[0]
    ridge = unit * as_number(options.rsL2, "opts.rsL2")
    result = farsa.solve(loss, _penalty(form, z * unit, ridge, options, A.shape[1]), tol=ACCURATE)
    x = result.x.reshape(A.shape[1], -1) if form == "rows" else result.x
    funVal = np.array([record.objective for record in result.history[1:] or result.history])
    ValueL = np.full(len(funVal), np.nan)  # Newton's method has no Lipschitz estimate
    return outputs((x, *[result.intercept] * is_logistic, funVal, ValueL), nargout)


def _penalty(form: str, lam: float, ridge: float, options: Struct, width: int) -> Any:
    if form in ("l1", "nonnegative"):
        return farsa.L1(lam, l2=ridge, positive=form == "nonnegative")
    q = np.inf if options.q == np.inf else as_number(options.q, "opts.q", 1)
    q = np.inf if q >= INFINITE_Q else q
    if form == "rows":
        return farsa.GroupNorm(lam, np.arange(width), p=q)
    groups, weights = _groups(options.ind, width), options.gWeight
    if weights is not None:
        count = groups[-1] + 1
        weights = as_vector(weights, "opts.gWeight", count, f"opts.ind makes {count} groups")
        if (weights <= 0).any():
            raise ValueError(f"opts.gWeight must be positive, unlike its {place(weights <= 0)}")
    return farsa.GroupNorm(lam, groups, weights=weights, p=q)


def _groups(ind: Any, width: int) -> Indices:
    ends = np.zeros(1) if ind is None else as_vector(ind, "opts.ind")
    if ends[0] != 0 or ends[-1] != width or (np.diff(ends) <= 0).any() or (ends % 1).any():
        raise ValueError(f"opts.ind must rise from 0 through each group's last column to {width}")
    return np.repeat(np.arange(len(ends) - 1), np.diff(ends).astype(int))


def _row_weights(y: Vector, sWeight: Any) -> Vector | None:
    if (abs(y) != 1).any():
        raise ValueError(f"y must hold -1 and 1, unlike its {place(abs(y) != 1)}")
    if sWeight is None:
        return None
    weights = as_vector(sWeight, "opts.sWeight", 2, "there are two classes")
    if (weights <= 0).any():
        raise ValueError("opts.sWeight must be positive")
    return np.where(y > 0, weights[0], weights[1])


def _normalised(A: Any, options: Struct) -> Any:
    """Less the column means mu, and divided by nu: by columns for an nFlag of 1, by rows for 2."""
    if not (mode := as_count(options.nFlag, "opts.nFlag", 0, 2)):
        return A
    A, axis = A.astype(float), mode - 1
    mu = A.mean(axis=0) if options.mu is None else options.mu
    mu = as_vector(mu, "opts.mu", A.shape[1], f"A has {A.shape[1]} columns")
    nu = np.sqrt((A * A).mean(axis=axis)) if options.nu is None else options.nu
    nu = as_vector(nu, "opts.nu", A.shape[1 - axis], f"A has shape {A.shape}")
    factors = 1 / np.where(abs(nu) > LEAST_NU, nu, 1.0)
    if not sp.issparse(A):
        return (A - mu) * (factors[:, None] if axis else factors)
    # Subtracting would fill a sparse A, so the means stay apart, as a product of two vectors.
    scaled = sp.diags_array(factors) @ A if axis else A @ sp.diags_array(factors)
    left, right = (factors, mu) if axis else (np.ones(A.shape[0]), mu * factors)
    return aslinearoperator(scaled) - aslinearoperator(left[:, None]) @ aslinearoperator(
        right[None]
    )
