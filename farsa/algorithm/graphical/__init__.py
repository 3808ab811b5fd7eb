"""What `InverseCovariance` adds to the methods."""

from collections.abc import Iterator
from typing import Any

from farsa.algorithm.graphical.boundedness import watch_boundedness
from farsa.iterates import Iterate, Method
from farsa.losses.base import Loss
from farsa.losses.inverse_covariance import InverseCovariance
from farsa.problem import Point


def adapted(method: Method, loss: Loss) -> Method:
    """The method as it runs on this loss."""
    if not isinstance(loss, InverseCovariance):
        return method

    def run(start: Point, tol: float, options: Any) -> Iterator[Iterate]:
        return watch_boundedness(method.run(start, tol, options))

    return method._replace(run=run)
