"""The calling convention of QUIC (Hsieh, Sustik, Dhillon and Ravikumar): minimise
tr(S X) - log det X + sum_ij L_ij |X_ij|. A scalar L penalises the diagonal too.
"""

from typing import Any

import numpy as np

import farsa
from farsa.arrays import Vector, as_count, as_real, as_vector
from matlab_compat.arguments import is_empty, match, or_default, outputs, scalar
from matlab_compat.functions import ACCURATE

OPTIONAL = 5  # tol, msg, maxIter, X0 and W0


def QUIC(*arguments: Any, nargout: int | None = None) -> Any:
    """`X, W, opt, time, iter, dGap = QUIC('default', S, L, tol, msg, maxIter, X0, W0)`.

    X is the precision matrix and W its inverse. The mode may be left out, or be 'trace', or be
    'path' with a vector of factors after L. It solves to the optimum, whatever tol and maxIter say.
    """
    mode = "default"
    if arguments and isinstance(arguments[0], str):
        mode, arguments = match(arguments[0], ["default", "path", "trace"], "a mode"), arguments[1:]
    needed = 3 if mode == "path" else 2
    if not needed <= len(arguments) <= needed + OPTIONAL:
        names = "S, L and path" if mode == "path" else "S and L"
        raise ValueError(f"QUIC in the mode {mode!r} takes {names}, and up to {OPTIONAL} more")
    _, msg, maxIter, X0, W0 = (*arguments[needed:], *[None] * OPTIONAL)[:OPTIONAL]
    if is_empty(X0) != is_empty(W0):
        raise ValueError("QUIC takes X0 and its inverse W0 together")
    factors = as_vector(arguments[2], "path") if mode == "path" else np.ones(1)
    if not len(factors) or (factors < 0).any():
        raise ValueError("path must hold factors for L, none of them negative")
    length = as_count(or_default(maxIter, 1000), "maxIter", 1)

    loss, L = farsa.InverseCovariance(arguments[0]), scalar(as_real(arguments[1], "L"))
    results: list[farsa.Result] = []
    times: list[float] = []
    for factor in factors:
        start = results[-1] if results and results[-1].converged else None
        result = farsa.solve(
            loss,
            factor * L,
            x0=X0 if start is None and not is_empty(X0) else start,
            tol=ACCURATE,
            verbose=or_default(msg, 0) > 0,
            callback=(lambda progress: times.append(progress.seconds)) if mode == "trace" else None,
        )
        results.append(result)
    each = [_outputs(result) for result in results]
    if mode == "path":
        return outputs(
            tuple(np.stack(values, axis=-1) for values in zip(*each, strict=True)), nargout
        )
    return outputs(_trace(result, times, length) if mode == "trace" else each[0], nargout)


def _outputs(result: farsa.Result) -> tuple[Any, ...]:
    W = np.linalg.inv(result.x)
    iterations = np.int32(max(result.iterations, 1))  # scripts index with it
    return result.x, (W + W.T) / 2, result.objective, result.seconds, iterations, result.gap


def _trace(result: farsa.Result, times: list[float], length: int) -> tuple[Any, ...]:
    """Entry k is for iteration k + 1, and those beyond the last are 0.

    Each gap is to the last dual value, which bounds them all.
    """
    X, W, objective, seconds, iterations, gap = _outputs(result)
    count = min(int(iterations), length)
    objectives = np.array([record.objective for record in result.history[-count:]])
    times = [*times[: len(result.history) - 1], seconds][-count:]

    def padded(values: Any) -> Vector:
        return np.pad(values, (0, length - count))

    gaps = objectives - objective + gap
    return X, W, padded(objectives), padded(times), np.int32(count), padded(gaps)
