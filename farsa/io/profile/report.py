"""What the authors' program prints: summary lines, a CSV row and the iteration table."""

import numpy as np

from farsa.algorithm.reference_trace import Note
from farsa.result import Record, Result

CSV_HEADER = (
    "problem, function_eval, gradient_eval, hessVec_eval, zero_perc, iter, beta_iter, phi_iter, "
    "run_time"
)
TABLE_HEADER = (
    " Iter      f       |x|        F      |phi|   |beta|    nnz | type    nI  TRrad    flag  rsType"
    "   its residual  target    nV  nVmax    |d|   | bak   alpha    flag    nV  |"
)
HEADER_EVERY = 10


def summary(result: Result, threshold: float) -> list[str]:
    last = result.history[-1]
    style = ".6f" if abs(result.objective) >= 0.1 else ".6g"  # six digits at the least
    return [
        f"Objective function value: {result.objective:{style}}",
        f"Iteration: {result.iterations}",
        f"Error: {max(last.beta, last.phi):.2e}",
        f"Target tolerance: {threshold:.2e}",
        f"Run time: {result.seconds:f} seconds",
    ]


def csv_row(name: str, result: Result) -> str:
    steps = [record.step for record in result.history]
    counts = [result.counts[name] for name in ("values", "gradients", "hessian_products")]
    zeros = f"{100 * np.mean(result.x == 0):.2f}"
    row = [name, *counts, zeros, result.iterations, steps.count("beta"), steps.count("phi")]
    return ", ".join(map(str, [*row, f"{result.seconds:f}"]))


def table(
    result: Result, norms: list[float], notes: list[Note], lam: float, xi: float
) -> list[str]:
    """`norms` are the iterates' l1 norms."""
    lines = []
    for iteration, (record, norm) in enumerate(zip(result.history, norms, strict=True)):
        if iteration % HEADER_EVERY == 0:
            lines.append(TABLE_HEADER)
        line = (
            f"{iteration:5}  {record.objective - lam * norm:.2e} {norm:.2e} {record.objective:.5e} "
            f"{record.phi:.2e} {record.beta:.2e} {record.nonzeros:5} |"
        )
        lines.append(line + _step(record, notes[iteration], xi) if record.step else line)
    return lines


def _step(record: Record, note: Note, xi: float) -> str:
    inner = note.subsolve
    if inner is None:
        solved = f"------- {1:6} {1:5} -------- -------- ----- -----"
    else:
        reasons = {
            "tol:": inner.residual <= inner.target,
            "nV:": inner.reversals > inner.most_reversals,
            "radius:": note.length >= note.radius,
        }
        flag = next((flag for flag, holds in reasons.items() if holds), "max:")
        solved = (
            f"{flag:>7} {1 + note.tight:6} {record.cg_iterations:5} {inner.residual:.2e} "
            f"{inner.target:.2e} {inner.reversals:5} {inner.most_reversals:5}"
        )
    return (
        f" {record.step:>4} {note.size:5} {note.radius:.1e} {solved} {note.length:.2e} |"
        f" {record.backtracks:3} {xi**record.backtracks:.2e}"
        f" {'orthant' if note.zeroed else 'descent'} {note.zeroed:5} |"
    )
