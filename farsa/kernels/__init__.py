"""Compiled loops over arrays, with no policy.

The numerical modules are built once for each instruction set, as `dense_avx2`, `dense_portable`
and so on. Importing the plain name gives the best build that the processor runs.
"""

import os
import sys
from importlib import import_module

from farsa.kernels.affinity import unpinned
from farsa.kernels.locate import BuildFinder, compiled_folders

__path__.extend(compiled_folders())


def _choose_vector_set() -> str:
    has_avx2 = import_module("farsa.kernels.runtime").has_avx2()
    available = ["avx2", "portable"] if has_avx2 else ["portable"]
    chosen = os.environ.get("FARSA_SIMD") or available[0]
    if chosen not in available:
        raise ImportError(f"FARSA_SIMD is {chosen!r}; this processor runs {' or '.join(available)}")
    return chosen


with unpinned():  # this loads OpenMP, after another library's copy may have pinned the thread
    VECTOR_SET = _choose_vector_set()

sys.meta_path.append(BuildFinder(VECTOR_SET))
import_module(f"{__name__}.threads")  # the kernels ask it how many threads to use
