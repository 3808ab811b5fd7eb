"""Reading a .mat file of any version."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from farsa.io.files import StrPath
from farsa.io.mat import version5, version73
from farsa.io.mat.header import byte_order, is_version_7_3, read_header
from farsa.io.mat.values import Budget, TooLarge


def read_mat(path: StrPath) -> dict[str, Any]:
    """The file's variables by name, in the shapes and classes that MATLAB shows.

    Numbers are arrays of at least two dimensions, sparse matrices are CSC, a row of characters is
    a str, a cell array is an array of objects, and a struct is a dict (several: an array of dicts).
    Tables, strings and other objects are None, with a warning. Version 7.3 needs h5py.
    """
    with open(path, "rb") as file:
        header = read_header(file, path)
        with naming_faults(path, version5.FAULTS + version73.FAULTS):
            if is_version_7_3(header):
                return version73.read(path, Budget())
            return version5.read(file, byte_order(header), Budget())


@contextmanager
def naming_faults(path: StrPath, faults: tuple[type[Exception], ...]) -> Iterator[None]:
    try:
        yield
    except TooLarge as error:
        raise ValueError(f"{path}: {error}") from None
    except ImportError:
        remedy = "install farsa's extra `mat`"
        raise ValueError(f"{path} is of version 7.3, which needs h5py: {remedy}") from None
    except faults as error:
        raise ValueError(f"{path}: a damaged or cut .mat file: {error}") from None
