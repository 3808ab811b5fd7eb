"""`glmnetSet` and `glmnetControl`."""

from typing import Any

import numpy as np

from farsa.arrays import as_count, as_number
from matlab_compat.arguments import Struct, flag, known_fields, or_default

FACTORY = {
    "fdev": 1e-5,  # the least gain in explained deviance that continues the path
    "devmax": 0.999,  # the explained deviance that ends it
    "eps": 1e-6,  # the least lambda_min
    "mnlam": 5,  # the fewest lambdas before either may end it
}
_control = Struct(FACTORY)


def glmnetSet(options: Any = None) -> Struct:
    """glmnet's default options, changed by the fields of a struct. Unknown fields are dropped."""
    defaults = {
        "weights": None,
        "offset": None,
        "alpha": 1.0,
        "nlambda": 100,
        "lambda_min": None,
        "lambda": None,
        "standardize": True,
        "intr": True,
        "thresh": 1e-7,
        "dfmax": None,
        "pmax": None,
        "exclude": None,
        "penalty_factor": None,
        "cl": np.array([-np.inf, np.inf]),
        "maxit": 1e5,
        "gtype": None,
        "ltype": "Newton",
        "standardize_resp": False,
        "mtype": "ungrouped",
    }
    return known_fields(options, defaults)


def glmnetControl(parameters: Any = None) -> Struct:
    """The thresholds that end an automatic path, after any changes. Changes last until a later
    call, as with the field `factory`, which restores the defaults.
    """
    given = known_fields(parameters, dict.fromkeys([*FACTORY, "factory"]))
    start = FACTORY if flag(or_default(given.pop("factory"), False), "factory") else _control
    checks: dict[str, Any] = dict.fromkeys(FACTORY, as_number) | {"mnlam": as_count}
    _control.update({n: checks[n](or_default(value, start[n]), n) for n, value in given.items()})
    return _control.copy()
