"""Compiled loops over arrays, with no policy.

The numerical modules are built once for each instruction set, as `dense_avx2`, `dense_portable`
and so on. Importing this package binds the plain names to the best build that the processor runs.
"""

import os
import sys
from importlib import import_module

from farsa.kernels.affinity import unpinned
from farsa.kernels.locate import compiled_folders

__path__.extend(compiled_folders())

# In the order in which they import each other.
_VECTOR_MODULES = ("row_maps", "rows", "views", "dense", "sparse", "gram", "softmax", "orthant",
                   "coordinate", "cholesky", "vectors", "groups", "sandwich", "elimination",
                   "triangles", "small_lasso", "box_ascent",
                   "ordered", "packed", "packed_dense", "packed_sparse", "factor", "objectives",
                   "row_sum", "cross_entropy", "conjugates", "faces", "pressures", "steps",
                   "factor_steps", "descent", "continuation")  # fmt: skip


def _choose_vector_set() -> str:
    has_avx2 = import_module("farsa.kernels.runtime").has_avx2()
    available = ["avx2", "portable"] if has_avx2 else ["portable"]
    chosen = os.environ.get("FARSA_SIMD") or available[0]
    if chosen not in available:
        raise ImportError(f"FARSA_SIMD is {chosen!r}; this processor runs {' or '.join(available)}")
    return chosen


with unpinned():  # this loads OpenMP, after another library's copy may have pinned the thread
    VECTOR_SET = _choose_vector_set()

import_module(f"{__name__}.threads")  # the kernels ask it how many threads to use
for _name in _VECTOR_MODULES:
    globals()[_name] = import_module(f"{__name__}.{_name}_{VECTOR_SET}")
    sys.modules[f"{__name__}.{_name}"] = globals()[_name]
