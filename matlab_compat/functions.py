"""A MATLAB-style `[f, g] = funObj(w)` as one of farsa's losses."""

from collections.abc import Callable
from typing import Any

import numpy as np

import farsa

# The tolerances of MATLAB's solvers are on other quantities than ours. Solving this accurately
# meets any of their usual values.
ACCURATE = 1e-12


def require_function(function: Any) -> None:
    if not callable(function):
        raise ValueError(f"funObj must be a function, not {type(function).__name__}")


def as_loss(function: Callable[[np.ndarray], Any], n: int) -> farsa.Smooth:
    require_function(function)
    last: list[Any] = [None, None]

    def both(w: np.ndarray) -> Any:
        if not np.array_equal(w, last[0]):  # the gradient is asked for right after the value
            returned = function(w.copy())
            if not (isinstance(returned, tuple | list) and len(returned) >= 2):
                raise ValueError("funObj must return the value and the gradient, as (f, g)")
            last[:] = w, returned
        return last[1]

    return farsa.Smooth(n, lambda w: both(w)[0], lambda w: both(w)[1])
