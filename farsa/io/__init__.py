"""Reading and writing users' files."""

from farsa.io.model import Model
from farsa.io.model.export import export_liblinear, export_mat
from farsa.io.model.file import read_model, write_model

__all__ = ["Model", "export_liblinear", "export_mat", "read_model", "write_model"]
