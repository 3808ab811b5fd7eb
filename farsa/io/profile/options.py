"""The profile files of the authors' program, FaRSA 2.0, and what its options mean to `solve`."""

import math
import re
import warnings
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from farsa.algorithm.reference import ReferenceOptions
from farsa.arrays import as_count, as_number
from farsa.io.files import StrPath
from farsa.io.text import read_text_lines

# The authors' names for the reference method's options.
RENAMED = {
    "maxback": "max_backtracks",
    "Gamma": "gamma",
    "eta": "eta",
    "xi": "xi",
    "eta_r": "eta_r",
    "beta_fraction": "beta_fraction",
    "phi_fraction": "phi_fraction",
    "TRradiusPhi": "radius_phi",
    "TRradiusBeta": "radius_beta",
    "frac_viol": "reversal_fraction",
    "nV_max_allow": "max_reversals",
    "max_CG_iter": "max_cg_iterations",
    "max_CD_iter": "max_cd_iterations",
}
SUBPROBLEMS = ("cholesky", "cg", "coordinate-descent")
TERMINATIONS = ("absolute", "relative")
SOLVER_DEFAULTS: dict[str, Any] = {
    "tolerance": 1e-6,
    "term_type": 2,
    "maximum_iteration": 1000,
    "max_time": 3600,
    **{theirs: getattr(ReferenceOptions, ours) for theirs, ours in RENAMED.items()},
    "sub_problem_solver": 1,
    "print_level": 2,
}
DEFAULTS: dict[str, Any] = SOLVER_DEFAULTS | {
    "objective_function_type": 1,
    "lambda": -1.0,
    "lambda_coefficient": 1.0,
    "data_file": "",
    "data_format": "libsvm",
    "output_file": "",
    "do_test": 0,
    "test_data_file": "",
    "print_final_x": 0,
}
CODES = {"objective_function_type": (1, 2), "print_level": (0, 5), "term_type": (1, 2)}
CODES |= {"do_test": (0, 1), "print_final_x": (0, 1), "sub_problem_solver": (0, 2)}
CHECKS = {entry.name: entry.metadata["check"] for entry in fields(ReferenceOptions)}
LINE = re.compile(r"\s*(\w+)\s*([:=])\s*(.*?)(?:(?<!\S)//.*)?")


def read_profile(path: StrPath) -> dict[str, Any]:
    """Every key with its value or default. Lines that are not `key: value` are skipped."""
    profile, keys = dict(DEFAULTS), {key.lower(): key for key in DEFAULTS}
    for number, line in enumerate(read_text_lines(path), 1):
        where, found = f"{path}, line {number}", LINE.fullmatch(line)
        if found is None:
            continue
        key, value = keys.get(found[1].lower()), found[3].strip()
        if key is None:
            if found[2] == ":" and value:
                warnings.warn(f"{where}: the unknown key {found[1]} is skipped", stacklevel=2)
        elif isinstance(DEFAULTS[key], str):
            profile[key] = value.strip('"')
        else:
            try:
                profile[key] = checked(key, _number(key, value))
            except ValueError as error:
                raise ValueError(f"{where}: {error}") from None
    return profile


def _number(key: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{key} must be a number, not {text[:40]!r}") from None


def checked(key: str, value: Any) -> Any:
    """The value of a numeric option, or an error that calls it by the authors' name."""
    if key in RENAMED:
        return CHECKS[RENAMED[key]](value, key)
    if key in CODES:
        return as_count(value, key, *CODES[key])
    if key == "maximum_iteration":
        return as_count(value, key)
    if key == "max_time" and value == math.inf:
        return value
    return as_number(value, key, -math.inf if key == "lambda" else 0.0)


def solve_settings(options: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of `solve` for options under the authors' names; missing ones are defaults."""
    values = {key: checked(key, options.get(key, value)) for key, value in SOLVER_DEFAULTS.items()}
    return {
        "method": "farsa-reference",
        "tol": values["tolerance"],
        "max_iter": values["maximum_iteration"],
        "max_time": values["max_time"],
        "options": {ours: values[theirs] for theirs, ours in RENAMED.items()}
        | {
            "termination": TERMINATIONS[values["term_type"] - 1],
            "subproblem": SUBPROBLEMS[values["sub_problem_solver"]],
        },
    }


def profile_lambda(profile: Mapping[str, Any], rows: int) -> float:
    return profile["lambda"] if profile["lambda"] >= 0 else profile["lambda_coefficient"] / rows
