"""Tells, for any method, when `InverseCovariance` and its penalty have no minimum.

Without a ridge, F(t X) = t (tr(S X) + penalty(X)) - size log t - log det X. So any X at which that
slope is at most 0 proves that there is none. For a singular S the slope may only approach 0, as a
fraction of its terms, while X grows; and the measures vanish on the way. So `converged` also needs
the opposite proof, a definite dual point.
"""

from collections.abc import Iterator

from farsa.arrays import Vector
from farsa.losses.inverse_covariance import InverseCovariance, InverseCovariancePoint
from farsa.problem.iterates import Iterate, Stop
from farsa.problem.points import Point, Problem

# The Hessian's condition number is about one over the square of the slope's fraction, so Newton's
# method cannot take that much lower.
NEARLY_FLAT = 1e-6

ADVICE = "S is too far from positive definite for these weights"


def watch_boundedness(iterates: Iterator[Iterate]) -> Iterator[Iterate]:
    """The same iterates, up to one that shows that there is no minimum."""
    has_minimum = False
    current = next(iterates)
    if (row := _row_without_variance(current.point)) is not None:
        current.converged = ""
        yield current
        cause = f"at row {row}, column {row}, S plus the penalty's lam is not positive"
        raise Stop("unbounded", f"there is no minimum: {cause}")
    while True:
        fraction = _relative_slope(current.point)
        if not has_minimum and fraction > 0 and (current.converged or fraction <= NEARLY_FLAT):
            has_minimum = _proves_a_minimum(current.point)
        if not has_minimum:
            current.converged = ""
        yield current
        if not has_minimum and fraction <= NEARLY_FLAT:
            doubt = "" if fraction <= 0 else ", unless within rounding errors"
            raise Stop("unbounded", f"there is no minimum{doubt}: {ADVICE}")
        try:
            current = next(iterates)
        except Stop as stop:
            if not (has_minimum or _proves_a_minimum(current.point)):
                message = f"no step makes progress, and there may be no minimum: perhaps {ADVICE}"
                raise Stop("stalled", message) from stop
            if stop.status == "line_search_failed":  # the gradient is not the user's
                raise Stop("stalled", "rounding errors hide any further decrease") from stop
            raise


def slope(problem: Problem, x: Vector) -> float:
    """Of F along the ray through x, far out, but for a ridge."""
    assert isinstance(problem.loss, InverseCovariance)
    return float(problem.loss.linear @ x) + problem.penalty.value(x)


def _row_without_variance(start: Point) -> int | None:
    """Its entry of X grows for ever, but adds nothing to the terms of tr(S X)."""
    loss = start.problem.loss
    assert isinstance(loss, InverseCovariance)
    variances = loss.independent_variances(start.problem.penalty)
    return None if variances.min() > 0 else int(variances.argmin())


def _relative_slope(point: Point) -> float:
    """The slope as a fraction of the terms of tr(S X).

    The entries under a ridge must be next to nothing too, so their fraction counts as a slope.
    """
    smooth, penalty = point.smooth, point.problem.penalty
    assert isinstance(smooth, InverseCovariancePoint)
    rise = slope(point.problem, point.x)
    fraction = rise / smooth.trace_terms if smooth.trace_terms else float(rise > 0)
    if penalty.ridge is None or not point.x[penalty.ridge > 0].any():
        return fraction
    sizes = abs(point.x) * point.problem.scales**0.5
    return max(fraction, float(sizes[penalty.ridge > 0].sum() / sizes.sum()))


def _proves_a_minimum(point: Point) -> bool:
    whole = point.widened()
    assert isinstance(whole.smooth, InverseCovariancePoint)
    return whole.smooth.proves_a_minimum(whole.problem.penalty)
