"""The calling conventions of Mark Schmidt's L1General. Every name runs farsa's default method."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.special import expit

import farsa
from farsa.arrays import Vector, as_count, as_vector, place
from matlab_compat.arguments import fields, is_empty, scalar
from matlab_compat.functions import ACCURATE, as_loss, require_function


def LogisticLoss(w: Any, X: Any, y: Any, nargout: int = 2) -> tuple[Any, ...]:
    """The sum of log(1 + exp(-y X w)) and its gradient; with `nargout=3` its Hessian too."""
    X, z, y = _predictor(w, X, y)
    if (abs(y) != 1).any():
        raise ValueError(f"y must hold -1 and 1, unlike its {place(abs(y) != 1)}")
    wrong = expit(-y * z)
    both = float(np.logaddexp(0, -y * z).sum()), -(X.T @ (y * wrong))
    return (*both, X.T @ (sp.diags_array(wrong * (1 - wrong)) @ X)) if nargout > 2 else both


def LogisticLossDiagHess(w: Any, X: Any, y: Any, nargout: int = 2) -> tuple[Any, ...]:
    """As `LogisticLoss`, but the third output is only the Hessian's diagonal, as a vector."""
    both = LogisticLoss(w, X, y)
    if nargout <= 2:
        return both
    X, z, _ = _predictor(w, X, y)
    squares = X.astype(float).power(2) if sp.issparse(X) else X * X
    return *both, squares.T @ (expit(z) * expit(-z))


def SquaredError(w: Any, X: Any, y: Any, nargout: int = 2) -> tuple[Any, ...]:
    """|X w - y|^2, with no half, and its gradient; with `nargout=3` its Hessian too."""
    X, z, y = _predictor(w, X, y)
    both = float((z - y) @ (z - y)), 2 * (X.T @ (z - y))
    return (*both, 2.0 * X.T @ X) if nargout > 2 else both


def _predictor(w: Any, X: Any, y: Any) -> tuple[Any, Vector, Vector]:
    X = X if sp.issparse(X) else np.asarray(X, float)
    if X.ndim != 2:
        raise ValueError(f"X must be a matrix, but has shape {X.shape}")
    z = X @ as_vector(w, "w", X.shape[1], f"X has {X.shape[1]} columns")
    return X, z, as_vector(y, "y", len(z), f"X has {len(z)} rows")


def _solve(funObj: Any, w0: Any, lambdaVect: Any, options: Any, most: int) -> farsa.Result:
    """As in L1General, names ignore case, and unknown or empty options are ignored."""
    given = {name.lower(): scalar(v) for name, v in fields(options).items() if not is_empty(v)}
    w0 = as_vector(w0, "w0")
    return farsa.solve(
        as_loss(funObj, len(w0)),
        scalar(np.asarray(lambdaVect)),
        x0=w0,
        tol=ACCURATE,
        max_iter=as_count(given.get("maxiter", most), "maxIter"),
        verbose=bool(given.get("verbose", 1)),
    )


def L1General2_PSSgb(funObj: Any, w0: Any, lambdaVect: Any, options: Any = None) -> Vector:
    """Minimise f(w) + sum(lambdaVect * abs(w)), where `f, g = funObj(w)`, by FaRSA.

    Of the options, `verbose` and `maxIter` have an effect.
    """
    return _solve(funObj, w0, lambdaVect, options, 500).x


def L1GeneralCoordinateDescent(
    gradFunc: Callable[..., Any], w0: Any, lambdaVect: Any, params: Any = None, *extra: Any
) -> tuple[Vector, int]:
    """The older convention, by FaRSA: `gradFunc(w, *extra)`, and w with the evaluations made."""
    require_function(gradFunc)
    evaluations = 0

    def counted(w: Vector) -> Any:
        nonlocal evaluations
        evaluations += 1
        return gradFunc(w, *extra)

    return _solve(counted, w0, lambdaVect, params, 250).x, evaluations


L1General2_PSSas = L1General2_PSSsp = L1General2_OWL = L1General2_AS = L1General2_PSSgb
L1General2_TMP = L1General2_SPG = L1General2_BBST = L1General2_BBSG = L1General2_PSSgb
L1General2_DSST = L1General2_OPG = L1General2_PSSgb

L1GeneralGrafting = L1GeneralCoordinateDescent
L1GeneralIteratedRidge = L1GeneralCoordinateDescent
L1GeneralOrthantWise = L1GeneralCoordinateDescent
L1GeneralPatternSearch = L1GeneralCoordinateDescent
L1GeneralPrimalDualLogBarrier = L1GeneralCoordinateDescent
L1GeneralProjectedSubGradient = L1GeneralCoordinateDescent
L1GeneralProjectedSubGradientBB = L1GeneralCoordinateDescent
L1GeneralProjection = L1GeneralCoordinateDescent
L1GeneralSequentialQuadraticProgramming = L1GeneralCoordinateDescent
L1GeneralSubGradient = L1GeneralCoordinateDescent
L1GeneralUnconstrainedApx = L1GeneralCoordinateDescent
L1GeneralCompositeGradientAccelerated = L1GeneralCoordinateDescent
