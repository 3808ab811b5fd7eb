"""Finding X and y among the variables of a .mat or .npz file."""

import math
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from tokenize import TokenError
from typing import IO, Any

import numpy as np
import scipy.sparse as sp

from farsa.arrays import Array, require_finite
from farsa.io import memory
from farsa.io.files import StrPath
from farsa.io.reading import Dataset, Request, listing, quote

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


def pick(variables: Mapping[str, Any], name: str, format: str, request: Request) -> Dataset:
    """X and y: those named, else those called X and y, else the only ones that fit."""
    found = Variables(variables, name)
    arrays = found.arrays
    tables = [key for key, value in arrays.items() if _is_matrix(value) and key != request.target]
    broad = [key for key in tables if min(arrays[key].shape) > 1 or key.lower() == "x"]
    key = found.choose(request.matrix, broad, "x", "--matrix", request.target)
    if key is None or not _is_matrix(arrays[key]):
        raise ValueError(f"{name}: name a matrix of real numbers with --matrix; {found.choice}")
    X = arrays[key].T if request.transpose else arrays[key]
    _check_entries(X, f"{name}: {key}")
    height = X.shape[0]
    vectors = [k for k, value in arrays.items() if k != key and _length(value) == height]
    # A model's target is only a hint, since new rows need not have one.
    named = request.target if request.needs_target or request.target in arrays else None
    target = found.choose(named, vectors, "y", "--target", key, request.needs_target)
    if target is None and not request.needs_target:
        return Dataset(X, None, format, variables={"matrix": key})
    if target is None or target not in vectors:
        raise ValueError(
            f"{name}: --target must name a vector with an entry for each of the {height} rows of "
            f"{key} (--transpose swaps its rows and columns); {found.choice}"
        )
    y = _response(arrays[target], f"{name}: {target}", request)
    return Dataset(X, y, format, variables={"matrix": key, "target": target})


class Variables:
    """A file's variables, with the fields of its structs under names like `split.labels`."""

    def __init__(self, variables: Mapping[str, Any], file: str) -> None:
        self.file, self.values = file, dict(_flattened(variables))
        self.arrays = {
            key: value
            for key, value in self.values.items()
            if isinstance(value, np.ndarray) or sp.issparse(value)
        }
        self.objects = [key for key, value in self.values.items() if value is None]
        shapes = [f"{key} ({'x'.join(map(str, a.shape))})" for key, a in self.arrays.items()]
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
            if given not in self.arrays:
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
        else:
            yield prefix + key, value


def _is_matrix(value: Any) -> bool:
    return value.ndim == 2 and value.dtype.kind in "biuf" and 0 not in value.shape


def _length(value: Any) -> int | None:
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


def _response(vector: Any, where: str, request: Request) -> Array:
    y = (vector.toarray() if sp.issparse(vector) else vector).ravel()
    if y.dtype.kind in "biuf":
        require_finite(y, where)
        return y.astype(np.float64)
    labels = [v.decode(errors="replace") if isinstance(v, bytes) else v for v in y.tolist()]
    if request.response == "numbers" or not all(isinstance(label, str) for label in labels):
        raise ValueError(f"{where} must hold real numbers, or text if they are classes")
    return np.array(labels, object)
