"""FaRSA: minimise a smooth convex loss plus a sparsity penalty.

>>> X, y = farsa.read_libsvm("a9a.xz")
>>> result = farsa.solve(farsa.Logistic(X, y), 1 / len(y))
"""

from farsa.api import METHODS, solve
from farsa.build import __version__, build_info
from farsa.io.libsvm import read_libsvm, write_libsvm
from farsa.losses.least_squares import LeastSquares
from farsa.losses.logistic import Logistic
from farsa.losses.quadratic import Quadratic
from farsa.losses.smooth import Smooth
from farsa.penalties.l1 import L1
from farsa.result import ConvergenceWarning, Result

__all__ = [
    "L1",
    "METHODS",
    "ConvergenceWarning",
    "LeastSquares",
    "Logistic",
    "Quadratic",
    "Result",
    "Smooth",
    "__version__",
    "build_info",
    "read_libsvm",
    "solve",
    "write_libsvm",
]
