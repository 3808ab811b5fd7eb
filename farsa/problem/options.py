"""Turns the `options` of `solve` into a method's own checked settings."""

import math
from collections.abc import Callable, Mapping
from dataclasses import field, fields
from typing import Any, TypeVar

from farsa.arrays import as_count, as_number

Settings = TypeVar("Settings")


def read_options(
    schema: type[Settings], options: Mapping[str, Any] | None, method: str
) -> Settings:
    """`schema` is a dataclass whose fields come from the functions below."""
    if options is None:
        return schema()
    if not isinstance(options, Mapping):
        raise ValueError(f"options must be a dict, not {options!r}")
    checks = {entry.name: entry.metadata["check"] for entry in fields(schema)}  # type: ignore[arg-type]
    for name in options:
        if name not in checks:
            known = ", ".join(checks) or "none"
            raise ValueError(
                f"options has the unknown key {name!r}; method {method!r} takes: {known}"
            )
    return schema(
        **{name: checks[name](value, f"options[{name!r}]") for name, value in options.items()}
    )


def positive(default: float | None) -> Any:
    """A default of None leaves the value to the method."""
    return _option(default, lambda value, name: as_number(value, name, strict=True))


def count(default: int, *, least: int = 1, most: float = math.inf) -> Any:
    return _option(default, lambda value, name: as_count(value, name, least, most))


def fraction(default: float, *, may_be_one: bool = False) -> Any:
    def check(value: Any, name: str) -> float:
        number = as_number(value, name, strict=True)
        if number > 1 or (number == 1 and not may_be_one):
            raise ValueError(
                f"{name} must be {'at most' if may_be_one else 'below'} 1, not {value!r}"
            )
        return number

    return _option(default, check)


def choice(*names: str) -> Any:
    """The first name is the default."""

    def check(value: Any, name: str) -> str:
        if not (isinstance(value, str) and value in names):
            raise ValueError(f"{name} must be one of {', '.join(map(repr, names))}, not {value!r}")
        return value

    return _option(names[0], check)


def _option(default: Any, check: Callable[[Any, str], Any]) -> Any:
    return field(default=default, metadata={"check": check})
