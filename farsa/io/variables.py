"""Finding X and y among the variables of a .mat or .npz file."""

import math
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from tokenize import TokenError
from typing import IO, Any

import numpy as np
import scipy.sparse as sp

from farsa.arrays import Array, is_frame, require_finite
from farsa.io import memory
from farsa.io.files import StrPath
from farsa.io.reading import Dataset, Request, listing, quote
from farsa.io.tables.table import Table
from farsa.io.tables.typed import read_columns

ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, SyntaxError, TokenError)


def read_npz(path: StrPath) -> dict[str, Any]:
    """The arrays of numbers and text. Nothing is unpickled."""
    arrays = {}
    try:
        with zipfile.ZipFile(path) as archive:
            members = [name for name in archive.namelist() if name.endswith(".npy")]
            if not members:
                raise ValueError(
                    "an archive with no NumPy arrays; unpack it, or save a spreadsheet as CSV"
                )
            for member in members:
                with archive.open(member) as file:
                    arrays[member.removesuffix(".npy")] = _read_array(file, member)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except (*ZIP_FAULTS, OSError, TypeError) as error:
        raise ValueError(f"{path}: a damaged or cut .npz file: {error}") from None
    return arrays


def _read_array(file: IO[bytes], member: str) -> Array:
    npy: Any = np.lib.format
    first_version = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0)(
        file
    )
    if dtype.hasobject:
        raise ValueError(
            f"{member} holds pickled objects, which are never loaded; save arrays of numbers or "
            "of str, and sparse data as LIBSVM text"
        )
    memory.require(math.prod(shape) * (dtype.itemsize + 8), f"{member}, of shape {shape},")
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def pick(variables: Mapping[str, Any], name: str, format: str, request: Request) -> Dataset | Table:
    """X and y: those named, else those called X and y, else the only ones that fit."""
    found = Variables(variables, name)
    named = {request.target, *request.more_targets, *request.roles.values()}
    key = _choose_matrix(found, request, named)
    if key in found.tables:
        table = read_columns(_columns(found, key, request, named), f"{name}: {key}", request)
        table.format = format
        table.variables = {"matrix": key} | ({"target": request.target} if request.target else {})
        return table
    X = found.arrays[key].T if request.transpose else found.arrays[key]
    _check_entries(X, f"{name}: {key}")
    height = X.shape[0]

    def vector(variable: str, flag: str, may_be_text: bool) -> Array:
        found.choose(variable, [], "", flag, None)
        if _length(found.arrays.get(variable)) != height or variable == key:
            raise ValueError(
                f"{name}: {flag} must name a vector with an entry for each of the {height} rows of "
                f"{key} (--transpose swaps its rows and columns); {found.choice}"
            )
        return _values(found.arrays[variable], f"{name}: {variable}", may_be_text).ravel()

    # A model's names are only hints, since new rows need not have those variables.
    def is_wanted(variable: str | None) -> bool:
        return request.needs_target or variable in found.arrays

    roles = {
        role: vector(variable, f"--{role}", role == "strata")
        for role, variable in request.roles.items()
        if is_wanted(variable)
    }
    others = {key, *request.roles.values()}
    vectors = [
        k for k, value in found.arrays.items() if k not in others and _length(value) == height
    ]
    given = request.target if is_wanted(request.target) else None
    target = found.choose(given, vectors, "y", "--target", key, request.needs_target)
    if target is None and request.needs_target:
        raise ValueError(
            f"{name}: --target must name a vector with an entry for each of the {height} rows of "
            f"{key} (--transpose swaps its rows and columns); {found.choice}"
        )
    if target is None or not all(map(is_wanted, request.more_targets)):
        return Dataset(X, None, format, variables={"matrix": key}, roles=roles)
    targets, responses = None, found.arrays.get(target)
    if request.more_targets:
        targets = [target, *request.more_targets]
        y = np.column_stack([vector(variable, "--target", False) for variable in targets])
    elif request.response == "numbers" and target != key and _is_many(responses, height):
        y = _values(responses, f"{name}: {target}", False)
    else:
        y = vector(target, "--target", request.response != "numbers")
    used = {"matrix": key, "target": target}
    return Dataset(X, y, format, variables=used, roles=roles, targets=targets)


def _choose_matrix(found: "Variables", request: Request, named: set[str | None]) -> str:
    """The variable that is X: a matrix, or a table."""
    holders = [key for key, table in found.tables.items() if request.target in table.columns]
    if request.matrix is None and len(holders) == 1 and request.target not in found.arrays:
        return holders[0]
    matrices = [key for key, value in found.arrays.items() if _is_matrix(value)]
    broad = [key for key in matrices if min(found.arrays[key].shape) > 1 or key.lower() == "x"]
    fitting = [key for key in (*broad, *found.tables) if key not in named]
    key = found.choose(request.matrix, fitting, "x", "--matrix", request.target)
    if key is None or key not in (*matrices, *found.tables):
        raise ValueError(
            f"{found.file}: name a matrix of real numbers with --matrix; {found.choice}"
        )
    return key


def _columns(found: "Variables", key: str, request: Request, named: set[str | None]) -> Any:
    """A table with plain cells, and with the vectors beside it that the request names."""
    if request.transpose:
        raise ValueError(f"{found.file}: {key} is a table, to which --transpose does not apply")
    table = found.tables[key].copy(deep=False)
    for title in table.columns[[dtype == np.dtype(object) for dtype in table.dtypes]]:
        is_used = title not in request.ignore and title in (request.names or [title])
        if is_used or title in named:
            table[title] = [_cell(cell, f"{found.file}: {key}.{title}") for cell in table[title]]
    for name, vector in found.arrays.items():
        if name in named and name not in table.columns and _length(vector) == len(table):
            table[name] = (vector.toarray() if sp.issparse(vector) else vector).ravel()
    return table


def _cell(cell: Any, where: str) -> Any:
    if cell is None or isinstance(cell, str):
        return cell
    if isinstance(cell, np.ndarray) and cell.size <= 1 and cell.dtype.kind in "biuf":
        return float(cell.item()) if cell.size else None
    raise ValueError(f"{where} holds neither numbers nor text; leave it out with --ignore")


class Variables:
    """A file's variables, with the fields of its structs under names like `split.labels`."""

    def __init__(self, variables: Mapping[str, Any], file: str) -> None:
        self.file, self.values = file, dict(_flattened(variables))
        self.arrays = {
            key: value
            for key, value in self.values.items()
            if isinstance(value, np.ndarray) or sp.issparse(value)
        }
        self.tables = {key: value for key, value in self.values.items() if is_frame(value)}
        self.objects = [key for key, value in self.values.items() if value is None]
        shapes = [
            f"{key} ({'x'.join(map(str, a.shape))})"
            for key, a in (self.arrays | self.tables).items()
        ]
        self.choice = f"the arrays are {listing(shapes) or 'none'}"

    def choose(
        self,
        given: str | None,
        fitting: list[str],
        usual: str,
        flag: str,
        taken: str | None,
        is_needed: bool = True,
    ) -> str | None:
        """The one `given`, else the one with the `usual` name, else the only candidate."""
        if given is not None:
            if given not in self.arrays | self.tables:
                fault = self._fault(given) if given in self.objects else f"no array {quote(given)}"
                raise ValueError(f"{self.file} has {fault} for {flag}; {self.choice}")
            return given
        found = [key for key in fitting if key.lower() == usual]
        if (
            fitting
            and not found
            and (rivals := [key for key in self._rivals(usual) if key != taken])
        ):
            if is_needed:
                raise ValueError(
                    f"{self.file} has {self._fault(rivals[0])}, which may be meant for {flag}; "
                    f"mend it, or name another: {self.choice}"
                )
            return None
        if len(found := found or fitting) > 1:
            raise ValueError(f"{self.file}: {flag} may be any of {listing(found)}; name one")
        return found[0] if found else None

    def _rivals(self, usual: str) -> list[str]:
        """What does not fit, but may be meant: one with the usual name, or any unread object.

        A matrix Y is none, since it is commonly another coding of the labels beside it.
        """
        namesakes = [
            key
            for key, value in self.values.items()
            if key.lower() == usual
            and not (key in self.arrays and _is_matrix(value) and _length(value) is None)
        ]
        return namesakes + self.objects

    def _fault(self, key: str) -> str:
        if key in self.objects:
            return f"the unreadable MATLAB object {quote(key)}"
        return f"{quote(key)} in a shape or type that does not fit"


def _flattened(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in variables.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        elif hasattr(value, "categories"):  # the code of a missing label is -1
            yield prefix + key, np.array([*value.categories, None], object)[value.codes]
        else:
            yield prefix + key, value


def _is_matrix(value: Any) -> bool:
    return value.ndim == 2 and value.dtype.kind in "biuf" and 0 not in value.shape


def _is_many(value: Any, height: int) -> bool:
    """Whether it holds several responses."""
    return (
        value is not None and _is_matrix(value) and value.shape[0] == height and value.shape[1] > 1
    )


def _length(value: Any) -> int | None:
    if value is None:
        return None
    is_vector = value.ndim == 1 or (value.ndim == 2 and 1 in value.shape)
    return math.prod(value.shape) if is_vector else None


def _check_entries(X: Any, where: str) -> None:
    if not sp.issparse(X):
        require_finite(X, where)
    elif not np.isfinite(X.data).all():
        entries = X.tocoo()
        k = np.argmin(np.isfinite(entries.data))
        place = f"row {entries.row[k]}, column {entries.col[k]}"
        raise ValueError(f"{where} has {entries.data[k]} at {place}")


def _values(array: Any, where: str, may_be_text: bool) -> Array:
    values = array.toarray() if sp.issparse(array) else array
    values = values if _length(values) is None else values.ravel()
    if values.dtype.kind in "biuf":
        require_finite(values, where)
        return values.astype(np.float64)
    labels = [v.decode(errors="replace") if isinstance(v, bytes) else v for v in values.tolist()]
    is_text = [isinstance(label, str) for label in labels]
    if may_be_text and any(is_text) and any(gaps := [label is None for label in labels]):
        raise ValueError(f"{where} is missing in row {gaps.index(True) + 1}, counting from 1")
    if not (may_be_text and all(is_text)):
        raise ValueError(f"{where} must hold real numbers, or text if they are classes")
    return np.array(labels, object)
