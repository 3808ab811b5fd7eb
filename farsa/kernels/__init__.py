"""Compiled loops over arrays, with no policy.

The numerical modules are built once for each instruction set, as `dense_avx2`, `dense_portable`
and so on; for AVX-512 only those that gain. Importing the plain name gives the best build that
the processor runs.
"""

import os
import sys
from importlib import import_module

from farsa.kernels.affinity import unpinned
from farsa.kernels.locate import BuildFinder, compiled_folders

__path__.extend(compiled_folders())

VECTOR_BITS = {"avx512": 512, "avx2": 256, "portable": 128}


def _choose_vector_set() -> str:
    widest = import_module("farsa.kernels.runtime").vector_bits()
    available = [name for name, bits in VECTOR_BITS.items() if bits <= widest]
    chosen = os.environ.get("FARSA_SIMD") or available[0]
    if chosen not in available:
        raise ImportError(f"FARSA_SIMD is {chosen!r}; this processor runs {' or '.join(available)}")
    return chosen


with unpinned():  # this loads OpenMP, after another library's copy may have pinned the thread
    VECTOR_SET = _choose_vector_set()
    import_module("farsa.kernels.runtime").openmp_threads()  # LLVM's looks at the cores only now

sys.meta_path.append(BuildFinder([VECTOR_SET, "avx2"] if VECTOR_SET == "avx512" else [VECTOR_SET]))
import_module(f"{__name__}.threads")  # the kernels ask it how many threads to use
