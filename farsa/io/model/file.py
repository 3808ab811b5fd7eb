"""The model file: one JSON object with a version and a checksum. docs/files.md specifies it."""

import hashlib
import json
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from farsa.io import files, memory
from farsa.io.model.linear import Model, require_model
from farsa.matrices.encoding import Encoding

FORMAT, VERSION = "farsa-model", 2
FIELDS = {2: [field.name for field in fields(Model)]}  # by version
FIELDS[1] = FIELDS[2][: FIELDS[2].index("fit") + 1]
FIRST_LOSSES = ("logistic", "least-squares", "poisson", "multinomial")  # those of version 1
EXPANSION = 32  # from JSON text to Python's objects, at worst


def write_model(path: files.StrPath, model: Model) -> None:
    """A suffix .gz, .bz2 or .xz compresses. An earlier file is replaced only by a whole one."""
    require_model(model)
    content: dict[str, Any] = {"format": FORMAT, "version": _least_version(model)}
    for name in FIELDS[content["version"]]:
        value = getattr(model, name)
        value = asdict(value) if isinstance(value, Encoding) else value
        content[name] = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    try:
        content = json.loads(json.dumps(content, allow_nan=False))  # as a reader will see it
    except (TypeError, ValueError) as error:
        raise ValueError(f"the model's fit must hold only what JSON can: {error}") from None
    content["sha256"] = checksum(content)
    lines = ",\n".join(f' "{key}": {json.dumps(value)}' for key, value in content.items())
    with files.write_atomically(path) as file:
        file.write(f"{{\n{lines}\n}}\n".encode())


def _least_version(model: Model) -> int:
    """So that an earlier farsa reads all that it can use."""
    is_new = any(getattr(model, name) is not None for name in FIELDS[2][len(FIELDS[1]) :])
    has_responses = model.classes is None and np.ndim(model.intercept)
    return 2 if is_new or has_responses or model.loss not in FIRST_LOSSES else 1


def read_model(path: files.StrPath) -> Model:
    """A damaged file, or one of a later version, is a ValueError."""
    name, text, most = files.name_of(path), bytearray(), memory.available()
    for chunk in files.read_chunks(path):
        text += chunk
        if not text[:64].translate(None, b"\0\xef\xbb\xbf\xfe\xff \t\r\n").startswith(b"{"):
            raise ValueError(f"{name} is not a farsa model, as `farsa fit --save` writes one")
        if EXPANSION * len(text) > most:
            raise ValueError(f"{name}, byte {len(text)}: {memory.too_much(most)}")
    return parse_model(bytes(text), name)


def parse_model(text: bytes, name: str) -> Model:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{name} is a damaged or cut model file: {error}") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise ValueError(f'{name} is not a farsa model, or is damaged: "format" is not "{FORMAT}"')
    version = content.get("version")
    if type(version) is int and version > VERSION:
        raise ValueError(
            f"{name} is a model of version {version}, and this farsa reads up to version "
            f"{VERSION}: upgrade it"
        )
    try:
        if content.pop("sha256", None) != checksum(content):
            raise ValueError("its checksum does not match")
        keys = FIELDS.get(version) if type(version) is int else None
        if keys is None or set(content) != {"format", "version", *keys}:
            raise ValueError(f"it does not have the keys of version {version if keys else VERSION}")
        return _build({key: content[key] for key in keys})
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{name} is a damaged model file: {error}") from None


def checksum(content: dict[str, Any]) -> str:
    """Of the values, so that other line ends, indentation or encodings do no harm."""
    canonical = json.dumps(content, sort_keys=True, separators=(",", ":"), allow_nan=False)
    return hashlib.sha256(canonical.encode()).hexdigest()


def _build(values: dict[str, Any]) -> Model:
    for key in ("features", "coefficients", "intercept", "centres", "scales"):
        if isinstance(values[key], list):
            # Objects first: one long string among numbers would make every entry as long.
            entries = np.array(values[key], object)
            types = {int} if key == "features" else {int, float}
            if entries.ndim > 2 or not types.issuperset(map(type, entries.flat)):
                raise ValueError(f"{key} must hold numbers")
            try:
                values[key] = entries.astype(np.intp if key == "features" else np.float64)
            except OverflowError:
                raise ValueError(f"{key} holds too large a number") from None
    empty = isinstance(values["coefficients"], np.ndarray) and not values["coefficients"].size
    if empty and np.ndim(values["intercept"]) == 1:
        values["coefficients"] = np.zeros((0, len(values["intercept"])))
    if (encoding := values.get("encoding")) is not None:
        if not isinstance(encoding, dict) or set(encoding) != {"columns", "levels", "means"}:
            raise ValueError("encoding must have the keys columns, levels and means")
        values["encoding"] = Encoding(**encoding)
    return Model(**values)
