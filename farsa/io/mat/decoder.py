"""The program that objects.py runs: it decodes some objects of a .mat file with mat-io.

The request comes pickled on standard input, and the values go to standard output. It takes its
import path from the request, so it imports the libraries only after reading that.
"""

import pickle
import sys
from contextlib import redirect_stdout
from typing import Any


def main() -> None:
    sys.path[:], path, places, memory = pickle.load(sys.stdin.buffer)
    with redirect_stdout(sys.stderr):
        import matio

        _limit_memory(memory)
        variables = matio.load_from_mat(path, variable_names=[*{place[0] for place in places}])
        values = {place: _converted(_at(variables, place)) for place in places}
    pickle.dump(values, sys.stdout.buffer)


def _limit_memory(more: int) -> None:
    if sys.platform == "linux":  # other systems do not enforce it
        import resource

        with open("/proc/self/statm", "rb") as file:
            limit = int(file.read().split()[0]) * resource.getpagesize() + more
        soft, hard = resource.getrlimit(resource.RLIMIT_AS)
        if soft == resource.RLIM_INFINITY or limit < soft:
            resource.setrlimit(resource.RLIMIT_AS, (limit, hard))


def _at(variables: dict[str, Any], place: tuple[Any, ...]) -> Any:
    """The library keeps even a single struct in an array."""
    value = variables[place[0]]
    for step in place[1:]:
        is_single_struct = isinstance(step, str) and value.ndim
        value = (value.flat[0] if is_single_struct else value)[step]
    return value


def _converted(value: Any) -> Any:
    """In the forms that `read_mat` gives, and None for what has none."""
    import numpy as np
    import pandas as pd

    if isinstance(value, pd.DataFrame):
        for name in value.columns[value.dtypes.map(pd.api.types.is_object_dtype)]:
            value[name] = _cells(value[name].to_numpy())
        return value
    if isinstance(value, pd.Categorical):
        if value.size == max(value.shape) or not value.size:
            return pd.Categorical.from_codes(value.codes.ravel(), dtype=value.dtype)
        return np.array([*value.categories, None], object)[value.codes]  # the code -1 is missing
    if type(value) is not np.ndarray:
        return value if isinstance(value, str) else None
    if value.dtype.kind == "U":  # characters, a row in each entry
        return value if value.size > 1 else "".join(value.ravel().tolist())
    if value.dtype.kind == "T":  # strings
        strings = _cells(value.astype(object))
        return strings.item() if strings.size == 1 and strings.item() is not None else strings
    if value.dtype.names:
        structs = np.empty(value.shape, object)
        for index in np.ndindex(value.shape):
            structs[index] = {name: _converted(value[index][name]) for name in value.dtype.names}
        return structs.item() if structs.size == 1 else structs
    return _cells(value) if value.dtype == object else value


def _cells(entries: Any) -> Any:
    cells = entries.copy()
    for index, entry in enumerate(entries.flat):
        cells.reshape(-1)[index] = _converted(entry)
    return cells


if __name__ == "__main__":
    main()
