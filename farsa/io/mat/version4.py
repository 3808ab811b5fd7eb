"""Reading .mat files of version 4: matrices of numbers or text, one after another.

SciPy's reader for this version is plain Python, so a damaged file can only make it raise.
"""

import io
import os
import struct
import warnings
from typing import IO, Any

import numpy as np
import scipy.sparse as sp

from farsa.io.mat.values import Budget

FAULTS = (TypeError, KeyError, UserWarning, RuntimeWarning)
# A variable begins with a code whose digits give the byte order, 0, the type of the numbers, and
# whether they are a matrix, a text or a sparse matrix.
LITTLE_ENDIAN = {10 * number + layout for number in range(6) for layout in range(3)}
CODES = {"<": LITTLE_ENDIAN, ">": {1000 + code for code in LITTLE_ENDIAN}}
HEADING = 20  # bytes: that code, the height, the width, a flag for complex, the name's length


def begins(start: bytes) -> bool:
    """Whether a file with these first bytes is of version 4, which has no signature."""
    for order, codes in CODES.items() if len(start) >= HEADING else ():
        code, height, width, is_complex, name_length = struct.unpack_from(f"{order}5i", start)
        if code in codes and min(height, width) >= 0 and is_complex in (0, 1) and name_length > 1:
            return True
    return False


def read(file: IO[bytes], budget: Budget) -> dict[str, Any]:
    from scipy.io import loadmat  # slow to import

    budget.spend(2 * os.fstat(file.fileno()).st_size)  # the bytes, and the arrays made of them
    file.seek(0)
    with warnings.catch_warnings(action="error"):  # it only warns of numbers that it misreads
        warnings.simplefilter("ignore", DeprecationWarning)
        # From memory, since it asks a file for as many bytes as a damaged heading claims.
        variables = loadmat(io.BytesIO(file.read()))
    return {name: _as_in_matlab(value, budget) for name, value in variables.items()}


def _as_in_matlab(value: Any, budget: Budget) -> Any:
    """This version has only doubles, however it stores them."""
    if value.dtype.kind == "U":
        return value if len(value) > 1 else "".join(value)
    dtype = np.result_type(value.dtype, np.float64)
    if sp.issparse(value):
        budget.spend(8 * value.shape[1])
        return sp.csc_matrix(value, dtype=dtype)
    budget.spend(value.size * dtype.itemsize)
    return value.astype(dtype)
