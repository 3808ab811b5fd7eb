import functools
import json
import os
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

import farsa

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of outside data and reference values, beside the checkout."""
    if not (SHARED / "reference").is_dir():
        pytest.skip(f"needs the data sets and reference values in {SHARED}")
    return SHARED


@pytest.fixture(scope="session")
def dataset(shared):
    return functools.cache(lambda name: farsa.read_libsvm(shared / "datasets" / f"{name}.xz"))


@pytest.fixture(scope="session")
def optima(shared):
    return json.loads((shared / "reference" / "optima.json").read_text())


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("FARSA_NO_SKIPS"):
        report.outcome, report.longrepr = (
            "failed",
            f"skipped where nothing may be: {report.longrepr}",
        )
    return report


@pytest.fixture(scope="session")
def large_problems():
    return SimpleNamespace(**runpy.run_path(str(ROOT / "benchmarks" / "problems" / "large.py")))


def pytest_make_parametrize_id(val):
    # Workers must agree on the tests' names, and an archive's bytes hold the time of day.
    return "bytes" if isinstance(val, bytes) else None
