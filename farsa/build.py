"""What this installation is."""

from farsa.kernels import VECTOR_SET, runtime, threads

__version__ = "0.1.0"


def build_info() -> dict[str, str | int | bool]:
    """The version, whether OpenMP is built in, the default threads, and the vector instructions."""
    return {
        "version": __version__,
        "openmp": runtime.has_openmp(),
        "threads": threads.current(),
        "simd": VECTOR_SET,
    }
