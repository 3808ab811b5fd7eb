"""MATLAB's .mat files: versions 4 to 7.3 to read, and version 7 to write."""

from farsa.io.mat.reading import read_mat
from farsa.io.mat.writing import append_mat, write_mat

__all__ = ["append_mat", "read_mat", "write_mat"]
