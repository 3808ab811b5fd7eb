"""The process behind m/farsa_call.m: it runs this package's functions for MATLAB or Octave.

The two sides take turns. Each leaves a message in one .mat file, in a private folder, and then
writes a line to the other's pipe. The caller's message is a call, or the outputs of one of its
function handles. Ours is the reply to a call, or the arguments for a handle. The process ends, and
removes its folder, when its standard input closes.
"""

import inspect
import io
import os
import signal
import sys
import tempfile
import warnings
from collections.abc import Callable
from contextlib import chdir, redirect_stdout
from functools import partial, reduce
from pathlib import Path
from typing import Any

import numpy as np

import matlab_compat
from farsa.io.mat.reading import read_undecoded
from farsa.io.mat.values import Budget
from farsa.io.mat.writing import encode
from matlab_compat.arguments import Struct, match
from matlab_compat.shapes import as_output, from_matlab

MARK = "farsa_call:"  # begins our lines, among whatever a library prints
# The functions whose last outputs are rows, and the place of the first such, from 0.
FIRST_ROW = dict.fromkeys(["kfoldLoss", "loss"], 0)
FIRST_ROW |= dict.fromkeys(["LeastR", "nnLeastR", "glLeastR", "mcLeastR"], 1)
FIRST_ROW |= dict.fromkeys(["LogisticR", "nnLogisticR", "glLogisticR"], 2)
# These return Python objects. The caller keeps the call instead, and sends it with each use.
LOSSES = ("farsa_logistic", "farsa_least_squares", "farsa_smooth", "lossFunctions.")


class Server:
    def __init__(self, folder: Path) -> None:
        self.file = folder / "message.mat"
        self.pipe = sys.stdout.buffer
        self.printed = io.StringIO()

    def serve(self) -> Struct:
        """Answer calls, and return the first message that is none. A handle may call us again."""
        while True:
            self.pipe.write(f"{MARK}{self.file}\n".encode(errors="surrogateescape"))
            self.pipe.flush()
            if not sys.stdin.buffer.readline():
                raise SystemExit
            try:
                message = from_matlab(read_undecoded(self.file, Budget())["message"], _unwrapped)
                if "name" not in message:
                    return message
                self._leave(self._answer(message))
            except Exception as error:
                self._leave(_failure(error))

    def _leave(self, message: dict[str, Any]) -> None:
        message["printed"] = self.printed.getvalue()
        with open(self.file, "wb") as file:
            file.write(encode({"message": message}, compress=False))
        self.printed.seek(0)
        self.printed.truncate()

    def _answer(self, call: Struct) -> dict[str, Any]:
        np.random.seed(int(call.seed))
        with (
            chdir(call.folder),
            redirect_stdout(self.printed),
            warnings.catch_warnings(record=True) as caught,
        ):
            warnings.simplefilter("always", UserWarning)
            result = self._run(call.name, call.inputs, max(int(call.count), 1))
        outputs = _outputs(call.name, result, int(call.count))
        return {
            "outputs": outputs,
            "is_loss": call.name.startswith(LOSSES),
            "warnings": _cell(list(dict.fromkeys(str(warning.message) for warning in caught))),
            "drew": np.random.random() != np.random.RandomState(int(call.seed)).random(),
        }

    def _run(self, name: str, inputs: Any, count: int) -> Any:
        function = _function(name)
        # The handles of `farsa_smooth` each give one thing; all others give f and g.
        handle_outputs = 1 if name == "farsa_smooth" else 2
        arguments = [self._decoded(value, handle_outputs) for value in inputs.flat]
        is_counted = (
            inspect.isfunction(function) and "nargout" in inspect.signature(function).parameters
        )
        return function(*arguments, **({"nargout": count} if is_counted else {}))

    def _decoded(self, value: Any, handle_outputs: int) -> Any:
        """With what private/portable.m made into marked structs restored."""
        if not isinstance(value, Struct):
            return value
        match value.get("farsa_class"):
            case "function_handle":
                return partial(self._call_back, value.number, handle_outputs)
            case "loss":
                return self._run(value.name, value.inputs, 1)
            case "cvpartition":
                return matlab_compat.cvpartition(CustomPartition=value.sets)
            case "categorical":
                return _categorical(value.codes, value.categories)
        return Struct({name: self._decoded(field, handle_outputs) for name, field in value.items()})

    def _call_back(self, number: float, count: int, *arguments: Any) -> Any:
        inputs = _cell([as_output(argument) for argument in arguments])
        self._leave({"handle": number, "count": count, "inputs": inputs})
        outputs = [_flattened(output) for output in self.serve().outputs.flat]
        return outputs[0] if count == 1 else tuple(outputs)


def _function(name: str) -> Callable[..., Any]:
    first, *rest = name.split(".")
    if first not in matlab_compat.__all__ or any(part.startswith("_") for part in rest):
        nearest = match(first, matlab_compat.__all__, "a function of matlab_compat")
        raise ValueError(f"{name!r} is not a function of matlab_compat; use {nearest}")
    if name.endswith("Plot"):
        raise ValueError(f"{name} would draw in Python; give the fit to MATLAB's own {name}")
    return reduce(getattr, rest, getattr(matlab_compat, first))


def _outputs(name: str, result: Any, count: int) -> Any:
    if name.startswith(LOSSES):
        result = np.zeros((0, 0))
    outputs = list(result) if isinstance(result, tuple) else [] if result is None else [result]
    if count > len(outputs):
        raise ValueError(f"{name} has {len(outputs)} outputs here, not {count}")
    first_row = FIRST_ROW.get(name, len(outputs))
    return _cell([as_output(v, k >= first_row) for k, v in enumerate(outputs[: max(count, 1)])])


def _failure(error: Exception) -> dict[str, Any]:
    if isinstance(error, ValueError):
        return {"identifier": "farsa:badInput", "error": str(error)}
    return {"identifier": "farsa:python", "error": f"{type(error).__name__}: {error}"}


def _unwrapped(array: Any) -> Any:
    """A single number as Python's. Vectors keep their shapes, since a matrix may be one."""
    return array.item() if array.size == 1 and array.dtype.kind in "biufc" else array


def _flattened(value: Any) -> Any:
    return value.ravel() if isinstance(value, np.ndarray) else value


def _cell(entries: list[Any]) -> Any:
    return np.fromiter(entries, object, len(entries))


def _categorical(codes: Any, categories: Any) -> Any:
    """The order of the categories says which class is the success, and only pandas keeps it."""
    try:
        import pandas as pd
    except ImportError:
        raise ValueError("a categorical needs farsa's extra `mat`; or give its numbers") from None
    places = np.nan_to_num(np.ravel(codes)).astype(int) - 1
    return pd.Categorical.from_codes(places, categories.ravel())


def main() -> None:
    # A terminal sends Ctrl-C to both processes. The caller ends this one if a call is running.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.chdir(tempfile.gettempdir())  # Windows would keep the caller's folder from being removed
    with tempfile.TemporaryDirectory(prefix="farsa-", ignore_cleanup_errors=True) as folder:
        Server(Path(folder)).serve()


if __name__ == "__main__":
    main()
