"""The reference method under the authors' option names, called as its twin in m/ is."""

from pathlib import Path
from typing import Any

import numpy as np

from farsa import LeastSquares, Logistic, Smooth, solve
from farsa.io.profile.options import SOLVER_DEFAULTS, solve_settings
from farsa.io.profile.report import summary
from matlab_compat.arguments import Struct, fields, name_values
from matlab_compat.functions import as_loss

STATUSES = {"converged": 0, "max_iter": 1, "max_time": 2}
FAILED = 3

farsa_logistic, farsa_least_squares, farsa_smooth = Logistic, LeastSquares, Smooth


def twin_path() -> str:
    """The folder of farsa.m, for `addpath`."""
    return str(Path(__file__).parent / "m")


def farsa_options(*pairs: Any, **keywords: Any) -> Struct:
    """The options of `farsa`, with the names and defaults of FaRSA 2.0, and a start `x0`."""
    if len(pairs) == 1:
        keywords = fields(pairs[0]) | keywords
        pairs = ()
    options = name_values("farsa", SOLVER_DEFAULTS | {"x0": None}, pairs, keywords)
    solve_settings(options)  # checks the values
    return options


def farsa(funObj: Any, lambda_: Any, options: Any = None) -> tuple[np.ndarray, Struct]:
    """Minimise f(x) + sum(lambda_ * abs(x)) by the reference method.

    `funObj` is one of farsa's losses, or a function that returns (f, g); then `options.x0`, or a
    lambda for each variable, gives the size. `info.status` is 0 at the tolerance, 1 at the
    iteration limit, 2 at the time limit and 3 after a failed line search.
    """
    options = farsa_options(options)
    if callable(funObj):
        if options.x0 is None and np.size(lambda_) == 1:
            raise ValueError("a function needs options.x0, to give the number of variables")
        funObj = as_loss(funObj, np.size(lambda_ if options.x0 is None else options.x0))
    lam = np.ravel(lambda_)[0] if np.size(lambda_) == 1 else lambda_
    result = solve(funObj, lam, x0=options.x0, **solve_settings(options))

    first, last = result.history[0], result.history[-1]
    scale = max(1, first.beta, first.phi) if options.term_type == 2 else 1
    if options.print_level:
        print(*summary(result, options.tolerance * scale), sep="\n")
    history = Struct(step=[record.step or "" for record in result.history])
    for name in ("objective", "beta", "phi", "nonzeros", "cg_iterations", "backtracks"):
        history[name] = np.array([getattr(record, name) for record in result.history], float)
    return result.x, Struct(
        objective=result.objective,
        status=STATUSES.get(result.status, FAILED),
        message=result.message,
        iterations=result.iterations,
        error=max(last.beta, last.phi),
        target_tolerance=options.tolerance * scale,
        run_time=result.seconds,
        hessian_saved=bool(result.hessian and result.hessian.saved),
        history=history,
        options=options,
    )
