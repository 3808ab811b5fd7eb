"""The calling convention of OBA (Keskar, Nocedal, Oztoprak, Waechter), over farsa's solver."""

from types import SimpleNamespace
from typing import Any

import numpy as np

import farsa
from matlab_compat.arguments import Struct, fields, name_values, scalar
from matlab_compat.functions import ACCURATE

# The mean logistic loss, and half the sum of squares.
lossFunctions = SimpleNamespace(LogReg=farsa.Logistic, LASSO=farsa.LeastSquares)


def GenOptions() -> Struct:
    """OBA's defaults. Of them, `maxiter` and `printlev` have an effect."""
    return Struct(optol=1e-8, maxiter=500, printlev=1, CGtol=0.1, maxCGiter=1000, qn=0, mem_size=20)


def OBA(funObj: Any, lambda_: Any, options: Any = None) -> np.ndarray:
    """Minimise f(x) + lambda |x|_1 by FaRSA, for one of `lossFunctions`."""
    options = name_values("OBA", GenOptions(), (), fields(options))
    limits = {"max_iter": options.maxiter, "verbose": bool(options.printlev)}
    return farsa.solve(funObj, scalar(lambda_), tol=ACCURATE, **limits).x
