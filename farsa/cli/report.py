"""What the commands print, and their exit statuses."""

import json
from typing import Any

import numpy as np

import farsa

CONVERGED, NOT_CONVERGED, BAD_INPUT = 0, 1, 2

SUMMARY = """\
data        {data} ({rows} rows, {columns} columns)
problem     {loss}, lambda = {lambda:.6g}
status      {status} after {iterations} iterations of {method}: {message}
objective   {objective:#.10g}
gap         {gap:.2e}
nonzeros    {nonzeros} of {columns}
time        {seconds:.3g} s
kernels     {simd}, {threading}"""


def report(problem: dict[str, Any], result: farsa.Result, as_json: bool) -> int:
    names = "objective", "gap", "converged", "status", "message", "iterations", "threads"
    facts = problem | farsa.build_info() | {name: getattr(result, name) for name in names}
    facts["nonzeros"] = int(np.count_nonzero(result.x))
    threading = f"{result.threads} thread{'s' * (result.threads > 1)}"
    threading += " (OpenMP)" if facts["openmp"] else " (built without OpenMP)"
    print(json.dumps(facts, indent=2) if as_json else SUMMARY.format(threading=threading, **facts))
    return CONVERGED if result.converged else NOT_CONVERGED
