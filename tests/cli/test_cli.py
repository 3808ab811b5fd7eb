import json
import subprocess
import sys

import pytest
from oracles import case

import farsa
from farsa.cli import main


def test_demo_needs_no_file_and_says_so(tmp_path):
    output = subprocess.check_output(
        [sys.executable, "-m", "farsa", "demo"], cwd=tmp_path, text=True
    )
    assert "generated" in output
    assert "nonzeros    20 of 500" in output


def test_fit_a9a(shared, capsys):
    assert main(["fit", str(shared / "datasets/a9a.xz")]) == 0
    assert "objective   0.324275" in capsys.readouterr().out


@pytest.mark.parametrize("kind", ["logistic", "least-squares"])
@pytest.mark.parametrize("method", ["farsa", "farsa-reference"])
def test_json(kind, method, tmp_path, capsys):
    _, X, y, lam, optimum = case(kind)
    farsa.write_libsvm(path := tmp_path / "data.gz", X, y)
    flags = f"--loss {kind} --lambda {lam} --method {method} --threads 1 --json".split()
    assert main(["fit", str(path), *flags]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["objective"] == pytest.approx(optimum, rel=1e-6)
    assert (facts["converged"], facts["threads"], facts["method"]) == (True, 1, method)


@pytest.mark.parametrize(
    ("content", "flags", "status", "message"),
    [
        ("1 1:1\n-1 1:-2\n1 1:-1", "--max-iter 1 --lambda 0.01", 1, "max_iter"),
        ("1 1:1\n-1 1:x", "", 2, "data, line 2"),
        ("1 1:1\n1 1:2", "", 2, "data: y must hold exactly two classes"),
        ("1 1:1\n-1 1:2", "--lambda -1", 2, "--lambda must be"),
        ("1 1:1\n-1 1:2", "--threads 0", 2, "--threads must be"),
        (None, "", 2, "data: No such file"),
    ],
)
def test_exit_statuses(content, flags, status, message, tmp_path, capsys):
    if content:
        (tmp_path / "data").write_text(content)
    assert main(["fit", str(tmp_path / "data"), *flags.split()]) == status
    assert message in capsys.readouterr()[status - 1]
