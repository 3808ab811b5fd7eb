"""Tables, categoricals, strings and dates, whose undocumented format the library mat-io decodes.

Its compiled reader trusts the file, so it runs in a process of its own, with a limit on its time
and memory. A damaged object then costs only itself, and the file's other variables still load.
"""

import importlib.util
import os
import pickle
import subprocess
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from farsa.io.files import StrPath
from farsa.io.mat.values import Budget, Undecoded

DECODED = ("table", "timetable", "categorical", "string", "datetime", "duration")
DECODER = Path(__file__).with_name("decoder.py")
# The time allowed: to start on a busy machine, and then far less speed than the library has.
STARTING_SECONDS, BYTES_A_SECOND = 120, 20_000

Place = tuple[Any, ...]  # a variable's name, then field names and indices down to an object


def decode(variables: dict[str, Any], path: StrPath, budget: Budget) -> None:
    """Replace each `Undecoded` with its value, or with None and a warning."""
    found = list(_undecoded(variables, ()))
    places = [place for place, _, entry in found if entry.category in DECODED]
    values, failure = _run_decoder(path, places, budget) if places else ({}, "")
    for place, owner, entry in found:
        owner[place[-1]] = values.get(place)
        if owner[place[-1]] is None:
            remedy = failure if failure and place in places else "save it as a plain array"
            what = f" ({entry.category})" if entry.category else ""
            message = f"{entry.name} is a MATLAB object{what} that cannot be read; {remedy}"
            warnings.warn(message, stacklevel=3)


def _undecoded(owner: Any, place: Place) -> Iterator[tuple[Place, Any, Undecoded]]:
    """Each object below a struct or cell array, with its place and what holds it."""
    for key in list(owner) if isinstance(owner, dict) else np.ndindex(owner.shape):
        entry = owner[key]
        if isinstance(entry, Undecoded):
            yield (*place, key), owner, entry
        elif isinstance(entry, dict) or (isinstance(entry, np.ndarray) and entry.dtype == object):
            yield from _undecoded(entry, (*place, key))


def _run_decoder(
    path: StrPath, places: list[Place], budget: Budget
) -> tuple[dict[Place, Any], str]:
    """The values by place, or why there are none."""
    if importlib.util.find_spec("matio") is None:
        return {}, "install farsa's extra `mat`"
    size = max(os.path.getsize(path), budget.spent)
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-W", "ignore", DECODER],
            input=pickle.dumps((sys.path, os.path.realpath(path), places, int(budget.left))),
            capture_output=True,
            timeout=STARTING_SECONDS + size / BYTES_A_SECOND,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return {}, "it is damaged, since decoding it does not end"
    if done.returncode:
        reason = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        return {}, f"it is damaged, or too large ({reason[:200] or 'the decoder crashed'})"
    return pickle.loads(done.stdout), ""
