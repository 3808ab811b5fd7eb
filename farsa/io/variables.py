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
from farsa.io.reading import Request, listing, quote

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


def pick(variables: Mapping[str, Any], name: str, request: Request) -> tuple[Any, Array | None]:
    """X and y: those named, else the only ones that fit, else those called X and y."""
    arrays = dict(_arrays(variables))
    shapes = [f"{key} ({'x'.join(map(str, value.shape))})" for key, value in arrays.items()]
    choice = f"the arrays are {listing(shapes) or 'none'}"

    def choose(given: str | None, fitting: list[str], usual: str, flag: str) -> str | None:
        if given is not None and given not in arrays:
            raise ValueError(f"{name} has no array {quote(given)} for {flag}; {choice}")
        found = [given] if given else [key for key in fitting if key.lower() == usual] or fitting
        if len(found) > 1:
            raise ValueError(f"{name}: {flag} may be any of {listing(found)}; name one")
        return found[0] if found else None

    tables = [key for key, value in arrays.items() if _is_matrix(value) and key != request.target]
    broad = [key for key in tables if min(arrays[key].shape) > 1 or key.lower() == "x"]
    key = choose(request.matrix, broad, "x", "--matrix")
    if key is None or not _is_matrix(arrays[key]):
        raise ValueError(f"{name}: name a matrix of real numbers with --matrix; {choice}")
    X = arrays[key].T if request.transpose else arrays[key]
    _check_entries(X, f"{name}: {key}")
    height = X.shape[0]
    vectors = [k for k, value in arrays.items() if k != key and _length(value) == height]
    # A model's target is only a hint, since new rows need not have one.
    named = request.target if request.needs_target or request.target in arrays else None
    target = choose(named, vectors, "y", "--target")
    if target is None and not request.needs_target:
        return X, None
    if target not in vectors:
        raise ValueError(
            f"{name}: --target must name a vector with an entry for each of the {height} rows of "
            f"{key} (--transpose swaps its rows and columns); {choice}"
        )
    return X, _response(arrays[target], f"{name}: {target}", request)


def _arrays(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in variables.items():
        if isinstance(value, Mapping):
            yield from _arrays(value, f"{prefix}{key}.")
        elif isinstance(value, np.ndarray) or sp.issparse(value):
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
