"""Other programs' outputs, each read into the same form."""

import math
import os
import re
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np

from farsa.arrays import Vector, as_vector
from farsa.checking.fits import Fits, find_fits, from_coefficients, is_numeric, is_solution
from farsa.io.files import StrPath
from farsa.io.mat import read_mat
from farsa.io.mat.header import version
from farsa.io.model.liblinear import LiblinearModel, parse_liblinear
from farsa.io.reading import OCTAVE_FORMATS
from farsa.io.text import read_text_lines
from farsa.result import Record

USUAL_NAMES = ("x", "w", "B", "beta")
MAT_STARTS = (b"MATLAB", *OCTAVE_FORMATS)  # `read_mat` refuses Octave's own
OBJECTIVE, FINAL_X = "Objective function value:", "x_final:"
TABLE_ROW = re.compile(r"\s*\d+(\s+[^\s|]+){6}\s*\|")
COMMENT = re.compile(r"%|#(?![A-Z/0]+[!?]|N/A)")  # but not a spreadsheet's #DIV/0! or #N/A
PRINTED, EXACT = (1e-5, 1e-2), (1e-8, 1e-4)


@dataclass
class Output:
    """Whichever parts the output has."""

    source: str
    x: Vector | None = None
    intercept: float | None = None
    objective: float | None = None
    rounding: float = 0.0  # of a printed objective
    history: list[Record] = field(default_factory=list)
    precision: tuple[float, float] = EXACT  # of its objectives and its measures, relatively
    options: dict[str, Any] = field(default_factory=dict)  # under the authors' names
    model: LiblinearModel | None = None
    fits: Fits | None = None  # at many lambdas, or at one that the output gives


def read_output(path: StrPath, n: int, variable: str | None = None) -> Output:
    """Tell the format by its content. `n` is the length of a solution."""
    start = b""
    if os.path.isfile(path):  # a pipe can be read only once, so it must hold text
        with open(path, "rb") as file:
            start = file.read(128)
    if start.startswith(MAT_STARTS) or version(start):
        return _from_mat(str(path), read_mat(path), n, variable)
    if variable is not None:
        raise ValueError(f"{path} is not a .mat file, so it has no variable {variable}")
    lines = [line.strip() for line in read_text_lines(path)]
    if any(line.startswith("solver_type") for line in lines):
        return Output(str(path), model=parse_liblinear(lines, str(path)))
    if any(line.startswith((OBJECTIVE, FINAL_X)) or TABLE_ROW.match(line) for line in lines):
        return _from_report(str(path), lines)
    return _from_numbers(str(path), lines, n)


def _from_numbers(source: str, lines: list[str], n: int) -> Output:
    """One solution, however it is spread over the lines; or a line for each variable."""
    lines = [COMMENT.split(line)[0] for line in lines]
    rows = [_numbers(line, f"{source}, line {number}") for number, line in enumerate(lines, 1)]
    rows = [row for row in rows if row]
    numbers = np.array([value for row in rows for value in row])
    is_matrix = len(rows) in (n, n + 1) and len({len(row) for row in rows}) == 1
    if is_matrix and len(numbers) > n + 1:
        if "," in (text := "".join(lines)) and "." not in text:
            raise ValueError(f"{source} seems to have decimal commas; write it with points")
        return Output(source, fits=from_coefficients("the matrix", np.array(rows), n, source))
    return Output(source, numbers)


def _numbers(text: str, where: str) -> list[float]:
    return [_number(field, where) for field in re.findall(r'[^\s,;"\[\]]+', text)]


def _number(field: str, where: str) -> float:
    try:
        if math.isfinite(number := float(field)):
            return number
    except ValueError:
        pass
    raise ValueError(f"{where}: {field[:40]!r} is not a finite number")


def _from_report(source: str, lines: list[str]) -> Output:
    output, printed = Output(source, precision=PRINTED), []
    for number, line in enumerate(lines, 1):
        where = f"{source}, line {number}"
        if line.startswith(FINAL_X):
            output.x = np.array(_numbers(line.removeprefix(FINAL_X), where))
        elif line.startswith(OBJECTIVE):
            printed.append(line.removeprefix(OBJECTIVE).strip())
            _number(printed[-1], where)
        elif TABLE_ROW.match(line):
            if (iteration := int(line.split()[0])) != len(output.history):
                raise ValueError(
                    f"{where}: iteration {iteration} stands where {len(output.history)} should; "
                    "the file must hold one whole run"
                )
            output.history.append(_record(line, where))
            printed = [line.split()[3]]
        elif re.match(r"\d.*\|", line):
            raise ValueError(f"{where}: a row of the table must start with seven numbers")
    if printed:
        output.rounding, output.objective = min(
            (_last_digit(text), float(text)) for text in printed
        )
    return output


def _last_digit(text: str) -> float:
    """Half its unit."""
    return float(Decimal("0.5").scaleb(min(int(Decimal(text).as_tuple().exponent), 0)))


def _record(line: str, where: str) -> Record:
    point, step, search = (part.split() for part in f"{line}|".split("|")[:3])
    objective, phi, beta, nonzeros = (_number(field, where) for field in point[3:])
    if not step:
        return Record(objective, beta, phi, int(nonzeros))
    if step[0] not in ("beta", "phi") or len(step) < 11 or not search:
        raise ValueError(f"{where}: the step in this row of the table is incomplete")
    backtracks = int(_number(search[0], where))
    if step[0] == "beta":
        return Record(objective, beta, phi, int(nonzeros), "beta", 0, backtracks)
    iterations = int(_number(step[-6], where))
    return Record(objective, beta, phi, int(nonzeros), "phi", iterations, backtracks)


def _from_mat(source: str, variables: dict[str, Any], n: int, variable: str | None) -> Output:
    output = Output(source)
    structs = [value for value in variables.values() if isinstance(value, dict)]
    for struct in [variables, *structs]:
        if isinstance(struct.get("history"), dict):
            output.history = _history(struct["history"], source)
            output.objective = output.history[-1].objective
            if isinstance(struct.get("options"), dict):
                output.options = {name: _plain(value) for name, value in struct["options"].items()}
        if np.size(struct.get("Intercept", [])) == 1:  # lasso's FitInfo
            output.intercept = as_vector(struct["Intercept"], f"{source}: Intercept").item()
    if not output.history:
        output.fits = find_fits(variables, n, variable, source)
    if variable is None and (variable := _find_solution(output, variables, n)) is None:
        return output
    value: Any = variables
    for name in variable.split("."):
        if not (isinstance(value, dict) and name in value):
            raise ValueError(f"{source} has no {variable}, only {', '.join(variables)}")
        value = value[name]
    if output.fits is None and _is_many(value, n):
        output.fits = from_coefficients(variable, value, n, f"{source}: {variable}")
    elif output.fits is None or is_solution(value, n):
        output.x = as_vector(value, f"{source}: {variable}")
    return output


def _find_solution(output: Output, variables: dict[str, Any], n: int) -> str | None:
    """The name of a vector, or else of a matrix of them; None if the output does without."""
    objects = [name for name, value in variables.items() if value is None]  # may be meant too
    for is_wanted in (is_solution, _is_many):
        fitting = [name for name, value in variables.items() if is_wanted(value, n)]
        if names := [name for name in USUAL_NAMES if name in fitting + objects] or fitting:
            break
        if output.fits is not None or (output.history and "x" not in variables):
            return None
    if len(names) == 1:
        return names[0]
    if output.fits is not None:
        return None
    raise ValueError(
        f"{output.source} has {len(names)} vectors of {n} entries, or matrices of as many rows, "
        f"among {', '.join(variables)}; name the solution with variable= (--variable)"
    )


def _is_many(value: Any, n: int) -> bool:
    is_matrix = is_numeric(value) and value.ndim == 2 and not is_solution(value, n)
    return is_matrix and value.shape[0] in (n, n + 1)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.ndarray) and value.size == 1 else value


def _history(columns: dict[str, Any], source: str) -> list[Record]:
    names = "objective", "beta", "phi", "nonzeros", "cg_iterations", "backtracks"
    for name in (*names, "step"):
        if not np.size(columns.get(name, [])):
            raise ValueError(f"{source}: the history has no {name}")
    steps = [str(step) if np.size(step) else "" for step in np.ravel(columns["step"])]
    owner = f"step has {len(steps)}"
    table = [as_vector(columns[n], f"{source}: {n}", len(steps), owner).tolist() for n in names]
    return [
        Record(objective, beta, phi, int(nonzeros), step or None, int(cg), int(backtracks))
        for step, objective, beta, phi, nonzeros, cg, backtracks in zip(steps, *table, strict=True)
    ]
