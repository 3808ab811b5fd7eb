"""Public names cannot change, so each must be documented, and the core must need no extra."""

import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PARTS = ["checking", "estimators", "io", "metrics", "plots"]
MODULES = ["farsa", *(f"farsa.{part}" for part in PARTS), "matlab_compat"]
EXTRAS = {
    "pyarrow",
    "openpyxl",
    "polars",
    "dask",
    "distributed",
    "h5py",
    "matplotlib",
    "pandas",
    "sklearn",
}


@pytest.mark.parametrize("module", MODULES)
def test_every_public_name_is_documented(module):
    pages = "".join(page.read_text() for page in (ROOT / "docs").rglob("*.md"))
    code = " ".join(pages.replace("```", "`").split("`")[1::2])
    words = set("".join(c if c.isalnum() or c == "_" else " " for c in code).split())
    assert set(import_module(module).__all__) - words == set()


def test_no_extra_is_imported_unasked():
    script = "import sys, farsa, farsa.cli, farsa.io, matlab_compat; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert EXTRAS & set(loaded) == set()
