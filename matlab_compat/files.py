"""`load`, `save`, `libsvmread` and `libsvmwrite`."""

import fnmatch
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

import farsa
from farsa.arrays import as_flag
from farsa.io.mat import append_mat, read_mat, write_mat
from matlab_compat.arguments import Struct
from matlab_compat.shapes import from_matlab, squeezed, to_matlab

FileName = str | os.PathLike[str]


def load(filename: FileName, *names: str, squeeze: bool = False) -> Struct:
    """`S = load(filename)`: a .mat file's variables, or those that match the names and wildcards.

    Arrays have MATLAB's shapes, so a column is N by 1. With `squeeze`, rows and columns are 1-D
    and single numbers are Python's, whole ones as int, so that they can index.
    """
    path = filename if os.path.isfile(filename) else _with_suffix(filename)
    patterns = [name for name in names if name != "-mat"]

    def select(present: list[str]) -> list[str]:
        chosen = []
        for pattern in patterns:
            if not (found := [name for name in present if fnmatch.fnmatchcase(name, pattern)]):
                raise ValueError(f"{path} has no variable {pattern}, only {', '.join(present)}")
            chosen += found
        return chosen if patterns else present

    return from_matlab(read_mat(path, select), squeezed if as_flag(squeeze, "squeeze") else None)


def save(filename: FileName, /, *arguments: Any, **variables: Any) -> None:
    """`save('fit.mat', B=B, FitInfo=FitInfo)`, or with a dict of the variables.

    '-append' leaves the file's other variables as they are. The file is of version 7.
    """
    path = _with_suffix(filename)
    given: dict[str, Any] = {}
    for argument in arguments:
        if isinstance(argument, Mapping):
            given |= argument
        elif not (isinstance(argument, str) and argument in ("-append", "-v7", "-mat", "-struct")):
            raise ValueError(
                f"save takes variables as name=value or in a dict, and writes version 7; "
                f"it cannot take {argument!r:.40}"
            )
    if not given | variables:
        raise ValueError("save has no workspace to take variables from: give them as name=value")
    appending = "-append" in arguments and os.path.exists(path)
    (append_mat if appending else write_mat)(path, to_matlab(given | variables))


def _with_suffix(filename: FileName) -> FileName:
    return filename if Path(filename).suffix else f"{os.fspath(filename)}.mat"


def libsvmread(filename: FileName) -> tuple[np.ndarray, Any]:
    """`y, X = libsvmread(filename)`: the labels come first. An index 0 shifts every column."""
    try:
        X, y = farsa.read_libsvm(filename)
    except ValueError as error:
        if "zero_based" not in str(error):
            raise
        X, y = farsa.read_libsvm(filename, zero_based=True)
    return y, X


def libsvmwrite(filename: FileName, y: Any, X: Any) -> None:
    """Unlike LIBSVM's, it keeps every digit and takes a dense X too."""
    farsa.write_libsvm(filename, X, y)
