"""FaRSA: minimise a smooth convex loss plus a sparsity penalty.

>>> X, y = farsa.read_libsvm("a9a.xz")
>>> result = farsa.solve(farsa.Logistic(X, y), 1 / len(y))
"""

from farsa.api import METHODS, solve
from farsa.build import __version__, build_info
from farsa.comparison import Comparison, compare
from farsa.io.libsvm import read_libsvm, write_libsvm
from farsa.losses.cox.loss import Cox
from farsa.losses.huber import Huber
from farsa.losses.inverse_covariance import InverseCovariance
from farsa.losses.least_squares import LeastSquares
from farsa.losses.logistic import Logistic
from farsa.losses.multinomial import Multinomial
from farsa.losses.poisson import Poisson
from farsa.losses.quadratic import Quadratic
from farsa.losses.rowwise import Rowwise
from farsa.losses.smooth import Smooth
from farsa.losses.squared_hinge import SquaredHinge
from farsa.losses.tweedie import Tweedie
from farsa.penalties.group_norm import GroupNorm
from farsa.penalties.l1 import L1
from farsa.penalties.nuclear_norm import NuclearNorm
from farsa.result import ConvergenceWarning, Result
from farsa.selection.bqp import solve_bqp
from farsa.selection.constrained import ConstrainedResult, solve_constrained
from farsa.selection.cross_validation import CrossValidation, cross_validate
from farsa.selection.paths import Path, path

__all__ = [
    "L1",
    "METHODS",
    "Comparison",
    "ConstrainedResult",
    "ConvergenceWarning",
    "Cox",
    "CrossValidation",
    "GroupNorm",
    "Huber",
    "InverseCovariance",
    "LeastSquares",
    "Logistic",
    "Multinomial",
    "NuclearNorm",
    "Path",
    "Poisson",
    "Quadratic",
    "Result",
    "Rowwise",
    "Smooth",
    "SquaredHinge",
    "Tweedie",
    "__version__",
    "build_info",
    "compare",
    "cross_validate",
    "path",
    "read_libsvm",
    "solve",
    "solve_bqp",
    "solve_constrained",
    "write_libsvm",
]
