"""The benchmarks' judge, their rules for stopping a peer, and their command."""

import argparse
import json
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import farsa

ROOT = Path(__file__).resolve().parents[1]
if sys.platform != "linux":
    pytest.skip("the benchmarks need Linux", allow_module_level=True)
sys.path.append(str(ROOT))

from benchmarks.harness import tables  # noqa: E402
from benchmarks.harness.contest import Contest, Problem, Rules  # noqa: E402
from benchmarks.harness.suite import Bench  # noqa: E402
from benchmarks.problems.losses import TERMS  # noqa: E402
from benchmarks.problems.tasks import Task, toy_task  # noqa: E402
from benchmarks.solvers import ours  # noqa: E402
from benchmarks.solvers.variants import GIVEN, Variant, ladder  # noqa: E402


@pytest.fixture
def data(tmp_path):
    random = np.random.default_rng(0)
    X = random.standard_normal((100, 5))
    farsa.write_libsvm(tmp_path / "splice_scale", X, np.sign(X[:, 0] + random.logistic(size=100)))
    return tmp_path


@pytest.mark.parametrize("model", TERMS)
def test_the_judge_agrees_on_where_a_path_starts_and_on_its_optima(model):
    intercept = model not in ("cox", "hinge")
    task = toy_task(Task(np.eye(2), None, model, np.ones(2), 1.0, intercept))
    task = replace(task, lams=task.largest * np.array([1.001, 0.99, 0.1]))
    x, intercepts = fits = ours.fit(task)(1e-10)()
    assert not x[0].any() and x[1].any()
    optima, random = task.objectives(fits), np.random.default_rng(0)
    for _ in range(20):
        nudge = 1e-4 * random.standard_normal(x.shape) * (x != 0)
        assert (task.objectives((x + nudge, intercepts)) >= optima * (1 - 1e-9)).all()
    assert task.error((0.9 * x, intercepts), optima) > 1e-6
    assert task.error((x[:2], intercepts[:2]), optima) == np.inf
    assert task.error(fits, optima * [1, 1, 1.01]) < -1e-3


class ScriptedWorkers:
    """A run takes the seconds in the variant's options, and arrives from their tolerance down."""

    def __init__(self):
        self.spent = 0.0

    def ask(self, python, module, request):
        seconds, needs, runs = *request["options"].values(), []
        for tol in request["tolerances"]:
            self.spent += min(seconds, request["limit"])
            if seconds > request["limit"]:
                return runs, -signal.SIGALRM
            error = 0.0 if tol <= needs else tol
            runs.append({"tol": tol, "seconds": seconds, "error": error, "arrived": not error})
            if not error or seconds > request["give_up"]:
                break
        return runs, 0


def race(data, **peers):
    options = argparse.Namespace(cache=data / "cache", data=data, peers=None, patience=1.0)
    bench = Bench(options)
    bench.workers, bench.python_for = ScriptedWorkers(), lambda s: bench.versions.setdefault(s, "1")
    variants = [
        Variant(name, "fit", ["lasso"], ladder(-1, -4), GIVEN, {"seconds": seconds, "needs": needs})
        for name, (seconds, needs) in ({"farsa": (0.1, 1)} | peers).items()
    ]
    problem = Problem("splice_scale", "lasso", "max/10", intercept=False)
    return Contest(problem, Rules(variants, behind_farsa=50, longest=60))(
        bench
    ), bench.workers.spent


def test_the_fastest_peer_is_timed_exactly_and_the_slow_are_not_waited_for(data):
    peers = {"glum": (1000, 1), "celer": (4, 1), "adelie": (0.01, 0), "skglm": (0.5, 1e-3)}
    row, spent = race(data, **peers)
    assert tables.ratio(row) == (5.0, False) and spent < 5
    cells = [tables.cell(row, name) for name in peers]
    assert cells == [">1,000", ">1,000", "inaccurate", "**500**"]
    again, spent_again = race(data, **peers)
    assert again["solvers"] == row["solvers"] and spent_again <= spent - 1  # no loose runs now


def test_a_peer_that_is_cut_off_counts_at_its_cut_off(data):
    row, _ = race(data, glum=(1000, 1), celer=(6, 1))
    assert str(tables.ratio(row)) == ">50"
    assert tables.ratio(race(data, farsa=(0.1, 0), glum=(1, 1))[0]).value == 0


def test_the_command_keeps_earlier_cases_and_names_missing_data(data):
    def run(*flags):
        folders = ["--data", data, "--cache", data / "cache", "--output", data]
        command = [sys.executable, "-m", "benchmarks", "jobs", "--peers", *folders, *flags]
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
        return done, json.loads((data / "jobs.json").read_text())["rows"]

    done, before = run("--only", "splice_scale path", "a9a path")
    assert done.returncode == 1 and "not measured: a9a logistic path" in done.stderr
    assert before["splice_scale logistic path"]["solvers"]["farsa"]["error"] < 1e-6
    done, after = run("--only", "splice_scale path", "splice_scale cv", "--resume")
    assert done.returncode == 0 and len(after) == 2 and after == after | before
    assert all(f"| {name} |" in (data / "jobs.md").read_text() for name in after)
