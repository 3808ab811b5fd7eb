"""The Hessian as coordinate descent reads it: by the data's columns, or else as a saved matrix."""

from dataclasses import dataclass
from typing import Any

from farsa.algorithm.hessians import Hessian, Saved, Unsaved
from farsa.methods.shared.frame import needs_l1
from farsa.problem.options import count
from farsa.problem.points import Point
from farsa.terms.loss import Loss
from farsa.terms.penalty import BoundPenalty

MOST_SAVED = 4096  # variables, whose H takes 128 MiB
FEW = 200  # variables, whose H costs less than some tens of sweeps over their columns
RIDGE = 1e-12  # of the scales, so that every coordinate has a minimiser


@dataclass(frozen=True)
class SweepOptions:
    max_sweeps: int = count(1000)  # for each model


def coordinate_hessian(point: Point) -> Hessian:
    loss = point.problem.loss
    saved = loss.n <= FEW and loss.save_hessian is not False
    hessian = Saved.at(point) if saved or not loss.has_columns else Unsaved(point)
    hessian.add_ridge(RIDGE * point.problem.scales)
    return hessian


def needs_coordinates(loss: Loss, penalty: BoundPenalty, options: Any) -> str:
    if loss.n > MOST_SAVED and not loss.has_columns:
        return f"this {type(loss).__name__}: it would form H, for more than {MOST_SAVED} variables"
    return needs_l1(loss, penalty, options)
