"""Reading a .mat file of any version."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from farsa.io.files import StrPath
from farsa.io.mat import objects, version4, version5, version73
from farsa.io.mat.header import byte_order, read_header, version
from farsa.io.mat.values import Budget, TooLarge


def read_mat(path: StrPath, select: Callable[[list[str]], list[str]] = list) -> dict[str, Any]:
    """The file's variables by name, in the shapes and classes that MATLAB shows.

    Numbers are arrays of at least two dimensions, sparse matrices are CSC, a row of characters or
    a string is a str, a cell or string array is an array of objects, and a struct is a dict
    (several: an array of dicts). A table is a pandas DataFrame, a categorical vector a pandas
    Categorical, and dates are NumPy's. Other objects are None, with a warning.

    `select` picks from the variables' names. Version 7.3 and objects need the extra `mat`.
    """
    budget = Budget()
    variables = read_undecoded(path, budget)
    variables = {name: variables[name] for name in select(list(variables))}
    objects.decode(variables, path, budget)
    return variables


def read_undecoded(path: StrPath, budget: Budget) -> dict[str, Any]:
    """All variables, with an `Undecoded` in the place of each object."""
    with open(path, "rb") as file:
        header = read_header(file, path)
        with naming_faults(path, version4.FAULTS + version5.FAULTS + version73.FAULTS):
            if version(header) == "4":
                return version4.read(file, budget)
            if version(header) == "7.3":
                return version73.read(path, budget)
            return version5.read(file, byte_order(header), budget)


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
