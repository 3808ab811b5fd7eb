"""Values on their way to and from MATLAB, which has no 1-D arrays and counts in doubles.

Here vectors are 1-D, and they become columns unless MATLAB has them as rows. A result is known by
its fields and not by its class, so one that was pickled, or loaded with `squeeze`, is known too.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from farsa.arrays import Array
from matlab_compat.arguments import Struct

LARGEST_EXACT = 2**53  # beyond it every double is whole, and none is meant as a count
# For each result, the fields that it is known by, and those that are rows.
RESULTS = {
    "FitInfo of lasso and lassoglm": (
        "Intercept Lambda DF",
        "Intercept Lambda DF MSE Deviance SE PredictorNames",
    ),
    "fit of glmnet": ("beta lambda nulldev", "dim call"),
    "fit of cvglmnet": ("cvm glmnet_fit", ""),
    "options of glmnet": ("nlambda lambda_min intr", ""),
    "model of LIBLINEAR": ("nr_class nr_feature w", ""),
    "model of fitclinear and fitrlinear": ("Beta Bias", "Bias Lambda Prior PredictorNames"),
    "cross-validated model": ("Trained Partition", "Prior PredictorNames"),
    "FitInfo of fitclinear and fitrlinear": (
        "Objective TerminationCode",
        "Lambda Objective NumIterations GradientNorm RelativeChangeInBeta DeltaGradient "
        "TerminationCode",
    ),
    "cvpartition": ("NumTestSets TestSize", "TrainSize TestSize"),
}


class Cell(list[Any]):
    """A list that is saved as a 1 by K cell array, though its entries could be stacked."""


def to_matlab(value: Any) -> Any:
    """A value as `write_mat` takes it, with any result inside in MATLAB's shapes and types."""
    if isinstance(value, Mapping):
        rows = _row_fields(value)
        if rows is None:
            return {name: to_matlab(field) for name, field in value.items()}
        return {name: as_output(field, name in rows) for name, field in value.items()}
    if isinstance(value, Cell):
        return as_output(value, is_row=True)
    if isinstance(value, np.ndarray) and value.dtype == object:
        return _map_cells(to_matlab, value)
    if isinstance(value, list | tuple) and any(isinstance(entry, Mapping) for entry in value):
        return [to_matlab(entry) for entry in value]
    return value


def as_output(value: Any, is_row: bool = False) -> Any:
    """A function's output, or a field of one."""
    if isinstance(value, list | tuple):
        is_row = is_row or isinstance(value, Cell)
        is_numbers = len(value) and all(isinstance(v, int | float | np.number) for v in value)
        value = np.array(value) if is_numbers else np.fromiter(value, object, len(value))
    if not isinstance(value, np.ndarray | np.generic) or isinstance(value, str):
        return to_matlab(value)
    array = np.asarray(value)
    if array.dtype == object:
        array = _map_cells(as_output, array)
    elif array.dtype in (np.int64, np.int_):  # NumPy's default; another width was chosen
        array = array.astype(float)
    if array.ndim != 1:
        return array
    return array.reshape((1, -1) if is_row else (-1, 1)) if array.size else array.reshape(0, 0)


def _row_fields(struct: Mapping[str, Any]) -> list[str] | None:
    """None unless the struct is a result."""
    for known_by, rows in RESULTS.values():
        if all(name in struct for name in known_by.split()):
            # glmnet's binomial intercepts are a row, as are its K cells of coefficients.
            class_name = struct.get("class")
            by_class = {"lognet": ["a0"], "multnet": ["beta"], "mrelnet": ["beta"]}
            return rows.split() + (by_class.get(class_name, []) if type(class_name) is str else [])
    return None


def from_matlab(value: Any, reshape: Callable[[Array], Any] | None = None) -> Any:
    """A value from `read_mat` with `Struct`s for its structs, and `reshape` on its arrays."""
    if isinstance(value, dict):
        return Struct({name: from_matlab(field, reshape) for name, field in value.items()})
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype == object:
        value = _map_cells(lambda entry: from_matlab(entry, reshape), value)
    return value if reshape is None else reshape(value)


def squeezed(array: Array) -> Any:
    """A single number as Python's, a whole one as an int; a row, a column or [] as 1-D."""
    if array.size == 1 and array.dtype.kind in "biufc":
        number = array.item()
        is_whole = isinstance(number, float) and number.is_integer()
        return int(number) if is_whole and abs(number) <= LARGEST_EXACT else number
    is_vector = sum(length != 1 for length in array.shape) <= 1 or array.shape == (0, 0)
    return array.ravel() if is_vector else array


def _map_cells(function: Callable[[Any], Any], cells: Array) -> Array:
    return np.fromiter(map(function, cells.flat), object, cells.size).reshape(cells.shape)
