"""The driver's check of a kernel's proposals, as arrays with a row for each lambda.

The kernel's dual points are multiplied with all of X. That shows any variable that the set has
missed, and gives a true duality gap, whatever the kernel has done. Only a gap within tol
is accepted: an estimate from the kernel's old H can be far too low.
"""

from typing import NamedTuple

import numpy as np

from farsa.algorithm.tuned.stopping import allowed_errors
from farsa.arrays import Indices, Vector
from farsa.selection.fits import Findings
from farsa.terms.loss import Loss
from farsa.terms.packed_loss import Examined
from farsa.terms.packed_penalty import PackedPenalty


class Accuracy(NamedTuple):
    tol: float
    is_for_gap: bool  # it is `gap_tol`, which makes no allowance for rounding errors


class Proposals(NamedTuple):
    lams: Vector
    variables: Indices
    table: Vector
    values: Vector  # of the loss


class Verdict(NamedTuple):
    converged: int  # the proposals before the first that fails
    missed: bool  # that one has a violator outside the set
    findings: Findings
    pressures: Vector  # each variable's highest


def certify(
    proposals: Proposals, examined: Examined, loss: Loss, penalty: PackedPenalty, accuracy: Accuracy
) -> Verdict:
    lams, variables, table, values = proposals
    outside, pressures = penalty.pressures(examined.gradients, lams, variables)
    # Without a violator outside the set, the penalty's part of the gap comes from within it.
    penalties, scales, conjugates, betas, phis = penalty.face().examine(
        variables, table, examined.gradients, lams, abs(values)
    )
    objectives, roundings = values + penalties, examined.roundings + 2e-15 * penalties
    bounds = examined.dual_values(scales) - conjugates
    gaps = np.maximum(objectives - bounds, 0) + roundings
    is_proved = gaps <= allowed_errors(objectives, roundings, loss.floor, accuracy.tol)
    is_proved &= examined.least_errors <= accuracy.tol * abs(objectives)
    if accuracy.is_for_gap:
        is_proved &= gaps <= accuracy.tol * abs(objectives)
    passes = is_proved & examined.is_balanced & (outside <= 1)
    converged = len(lams) if passes.all() else int(passes.argmin())
    missed = converged < len(lams) and outside[converged] > 1
    findings = Findings(objectives, gaps, betas, phis)
    return Verdict(converged, bool(missed), findings, pressures)
