"""Each solver's Python environment, and the near end of its process."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import farsa
from benchmarks.harness.worker import Message
from benchmarks.solvers.variants import ENVIRONMENTS, SOLVERS

ROOT = Path(__file__).resolve().parents[2]


class Python(NamedTuple):
    program: Path
    checkout: Path | None = None  # whose farsa it imports, in place of an installed one

    def start(self, code: str, **options: Any) -> subprocess.Popen[str]:
        """Only `benchmarks` is to come from ROOT, so that goes last on the path."""
        prelude = f"import sys; sys.path.append({str(ROOT)!r})"
        variables = os.environ | {"PYTHONPATH": str(self.checkout or "")}
        command = [self.program, "-P", "-c", f"{prelude}; {code}"]
        return subprocess.Popen(
            command, stdout=subprocess.PIPE, text=True, env=variables, **options
        )

    def output(self, code: str) -> str:
        text = (process := self.start(code)).communicate()[0]
        if process.returncode:
            raise RuntimeError(f"{self.program} failed; its error is above")
        return text.strip()


THIS_PYTHON = Python(Path(sys.executable), Path(farsa.__file__).parents[1])


def python_for(solver: str, folder: Path) -> Python:
    """Creates the solver's environment if that is absent."""
    if (name := SOLVERS[solver].environment) is None:
        return THIS_PYTHON
    home = folder.absolute() / name
    program = home / "bin" / "python"
    if not program.exists():
        print(f"creating {home}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", home], check=True)
        (home / ".gitignore").write_text("*\n")
        try:
            subprocess.run([program, "-m", "pip", "install", *ENVIRONMENTS[name]], check=True)
        except BaseException:
            program.unlink()  # so that the next run does not take it for complete
            raise
    return Python(program)


@cache
def version(solver: str, python: Python) -> str:
    """The solver's version and those of the NumPy and SciPy, or the R, beside it."""
    module, package, *_ = SOLVERS[solver]
    if module == "r":
        script = f'cat(paste0(packageVersion("{package}"), " (R ", getRversion(), ")"))'
        return subprocess.check_output(["Rscript", "-e", script], text=True)
    own = repr(farsa.__version__) if package == "farsa" else f"v({package!r})"
    code = f"from importlib.metadata import version as v; print({own}, v('numpy'), v('scipy'))"
    return "{} (NumPy {}, SciPy {})".format(*python.output(code).split())


class Workers:
    """A process for each module of adapters. It starts when first asked, and again if it died."""

    def __init__(self) -> None:
        self.running: dict[tuple[Python, str], subprocess.Popen[str]] = {}

    def ask(self, python: Python, module: str, request: Message) -> tuple[list[Message], int]:
        """A message for each finished run, and the exit code."""
        if (key := (python, module)) not in self.running:
            code = f"from benchmarks.harness.worker import serve; serve({module!r})"
            self.running[key] = python.start(code, stdin=subprocess.PIPE, start_new_session=True)
        process, runs = self.running[key], []
        print(json.dumps(request), file=process.stdin, flush=True)
        for message in map(json.loads, process.stdout):
            if "exit" in message:
                return runs, message["exit"]
            runs.append(message)
        return runs, self._stop(key)

    def close(self) -> None:
        for key in list(self.running):
            self._stop(key)

    def _stop(self, key: tuple[Python, str]) -> int:
        process = self.running.pop(key)
        with suppress(ProcessLookupError):  # the whole group, or R would go on computing
            os.killpg(process.pid, signal.SIGKILL)
        return process.wait()
