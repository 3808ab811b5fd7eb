"""The only code that knows how X is stored."""

import sys
from typing import Any

import scipy.sparse as sp

from farsa.matrices.base import Matrix
from farsa.matrices.dense import from_array
from farsa.matrices.frames import as_array_or_sparse
from farsa.matrices.operator import OperatorMatrix
from farsa.matrices.sparse import from_sparse

__all__ = ["Matrix", "as_matrix"]


def as_matrix(given: Any, name: str) -> Matrix:
    """Wrap a user's matrix, without a copy where the kernels can read it as it is."""
    if isinstance(given, Matrix):
        return given
    linalg = sys.modules.get("scipy.sparse.linalg")  # slow to import, and loaded if it is in use
    if not (operator := linalg is not None and isinstance(given, linalg.LinearOperator)):
        given = as_array_or_sparse(given, name)
    if len(given.shape) != 2:
        raise ValueError(f"{name} must be a matrix, but has shape {given.shape}")
    if 0 in given.shape:
        raise ValueError(f"{name} has no {'columns' if given.shape[0] else 'rows'}")
    if given.dtype is not None and given.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, not {given.dtype}")
    if operator:
        return OperatorMatrix(given, name)
    return from_sparse(given, name) if sp.issparse(given) else from_array(given)
