"""The outside programs that tests compare with: Octave and LIBLINEAR."""

import shutil
import subprocess

import pytest

from matlab_compat import twin_path


def run_program(program, *arguments, cwd=None):
    if shutil.which(program) is None:
        pytest.skip(f"needs {program}, from Debian's octave or liblinear-tools")
    command = [program, *map(str, arguments)]
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    return done.stdout


def octave(code, cwd):
    """Run code with the twin on the path."""
    code = f"addpath('{twin_path()}');\n{code}"
    return run_program("octave-cli", "--norc", "--no-history", "--quiet", "--eval", code, cwd=cwd)
