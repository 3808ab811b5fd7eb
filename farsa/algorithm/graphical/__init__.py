"""What `InverseCovariance` adds to the methods.

`dual_ascent` solves it by default, on the independent parts in `components`, from a start that
`definite` mends. `boundedness` tells any method when there is no minimum.
"""

from collections.abc import Generator, Iterator
from typing import Any

from farsa.algorithm.graphical.boundedness import watch_boundedness
from farsa.algorithm.graphical.dual_ascent import DualAscent
from farsa.algorithm.tuned.rules import TUNED
from farsa.problem.iterates import Iterate, Method
from farsa.problem.points import Point
from farsa.terms.loss import Loss


def adapted(method: Method, loss: Loss) -> Method:
    """The method as it runs on this loss."""
    if not loss.is_log_determinant:
        return method

    def run(start: Point, tol: float, options: Any) -> Iterator[Iterate]:
        ridge = start.problem.penalty.ridge  # under which the dual has no box
        if method is TUNED and options.subproblem == "auto" and (ridge is None or not ridge.any()):
            iterates = DualAscent(start, tol).iterates(
                lambda point: method.run(point, tol, options)
            )
        else:
            iterates = method.run(start, tol, options)
        try:
            yield from watch_boundedness(iterates)
        finally:
            if isinstance(iterates, Generator):  # it may hold a thread
                iterates.close()

    return method._replace(run=run)
