"""MATLAB's structs and name-value arguments."""

import difflib
import keyword
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from farsa.arrays import as_count, as_flag


class Struct(dict[str, Any]):
    """A dict whose entries are attributes too: `FitInfo.Lambda` is `FitInfo["Lambda"]`.

    A field named like one of Python's keywords takes an underscore: `fit.lambda_`, `fit.class_`.
    """

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"there is no field {name}, only {', '.join(self)}") from None

    def __missing__(self, name: str) -> Any:
        if matlab_name(name) not in self:
            raise KeyError(name)
        return self[matlab_name(name)]

    def __setattr__(self, name: str, value: Any) -> None:
        self[name if name in self else matlab_name(name)] = value

    def copy(self) -> "Struct":
        return Struct(self)


def matlab_name(name: Any) -> Any:
    """`lambda` for `lambda_`, and so for every keyword."""
    is_alias = isinstance(name, str) and name.endswith("_") and keyword.iskeyword(name[:-1])
    return name[:-1] if is_alias else name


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
        values[known] = or_default(value, defaults[known])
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


def known_fields(options: Any, defaults: Mapping[str, Any]) -> Struct:
    """The defaults, changed by a struct. Names are case-sensitive, and unknown ones are ignored."""
    given = {matlab_name(name): value for name, value in fields(options).items()}
    return Struct({name: or_default(given.get(name), usual) for name, usual in defaults.items()})


def or_default(value: Any, default: Any) -> Any:
    """Scripts skip an argument by passing an empty matrix."""
    return default if is_empty(value) else scalar(value)


def is_empty(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.size == 0
    return value is None or (isinstance(value, list | tuple | str) and not value)


def scalar(value: Any) -> Any:
    """A 1-by-1 array, as `load` gives for a number, as that number."""
    return value.item() if isinstance(value, np.ndarray | np.generic) and value.size == 1 else value


def flag(value: Any, name: str) -> bool:
    """MATLAB's numbers are doubles, so 1.0 is true."""
    return as_flag(int(value) if isinstance(value, float) and value in (0, 1) else value, name)


def outputs(values: tuple[Any, ...], nargout: Any) -> Any:
    """The first `nargout` of a function's outputs, or all for None. A single one is not a tuple."""
    count = len(values) if nargout is None else as_count(nargout, "nargout", 1, len(values))
    return values[0] if count == 1 else values[:count]


def statset(*pairs: Any, **keywords: Any) -> Struct:
    """Options for `lasso`. They do not change its results: the folds always run in parallel."""
    names = "Display MaxFunEvals MaxIter TolBnd TolFun TolX UseParallel UseSubstreams Streams"
    start = {}
    if len(pairs) % 2:  # an earlier struct, or the name of a function
        start, pairs = {} if isinstance(pairs[0], str) else fields(pairs[0]), pairs[1:]
    return name_values("statset", dict.fromkeys(names.split()) | start, pairs, keywords)
