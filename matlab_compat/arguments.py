"""MATLAB's structs and name-value arguments."""

import difflib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np


class Struct(dict[str, Any]):
    """A dict whose entries are attributes too: `FitInfo.Lambda` is `FitInfo["Lambda"]`."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"there is no field {name}, only {', '.join(self)}")
        return self[name]

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def copy(self) -> "Struct":
        return Struct(self)


def name_values(
    function: str, defaults: Mapping[str, Any], pairs: Sequence[Any], keywords: Mapping[str, Any]
) -> Struct:
    """The defaults, changed by pairs and keywords. As in MATLAB, names ignore case and may be cut
    short, the last of a name wins, and an empty value means the default.
    """
    if len(pairs) % 2:
        raise ValueError(f"{function} takes options in pairs of a name and a value")
    values = Struct(defaults)
    for name, value in [*zip(pairs[::2], pairs[1::2], strict=True), *keywords.items()]:
        if not isinstance(name, str):
            raise ValueError(f"{function} expected an option's name, not {type(name).__name__}")
        known = match(name.rstrip("_"), list(defaults), f"an option of {function}")
        values[known] = defaults[known] if is_empty(value) else scalar(value)
    return values


def match(given: Any, names: Sequence[str], what: str) -> str:
    """The one name that `given` is, or begins, in any letter case."""
    lowered, word = {name.lower(): name for name in names}, str(given).lower()
    found = [word] if word in lowered else [name for name in lowered if name.startswith(word)]
    if len(found) == 1:
        return lowered[found[0]]
    close = found or difflib.get_close_matches(word, lowered, 1) or lowered
    raise ValueError(f"{given!r} is not {what}; use {' or '.join(lowered[n] for n in close)}")


def fields(options: Any) -> dict[str, Any]:
    """The fields of an options struct: a mapping, an object with attributes, or nothing."""
    if is_empty(options):
        return {}
    if not (isinstance(options, Mapping) or hasattr(options, "__dict__")):
        raise ValueError(f"options must be a struct or a dict, not {type(options).__name__}")
    return dict(options if isinstance(options, Mapping) else vars(options))


def is_empty(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.size == 0
    return value is None or (isinstance(value, list | tuple) and not value)


def scalar(value: Any) -> Any:
    """A 1-by-1 array, as `load` gives for a number, as that number."""
    return value.item() if isinstance(value, np.ndarray | np.generic) and value.size == 1 else value


def statset(*pairs: Any, **keywords: Any) -> Struct:
    """Options for `lasso`. They do not change its results: the folds always run in parallel."""
    names = "Display MaxFunEvals MaxIter TolBnd TolFun TolX UseParallel UseSubstreams Streams"
    start = {}
    if len(pairs) % 2:  # an earlier struct, or the name of a function
        start, pairs = {} if isinstance(pairs[0], str) else fields(pairs[0]), pairs[1:]
    return name_values("statset", dict.fromkeys(names.split()) | start, pairs, keywords)
