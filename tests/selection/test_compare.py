"""`compare`, its command, and the optimal-control example."""

import json
import runpy
import sys

import dask.array as da
import numpy as np
import pytest
from conftest import ROOT
from oracles import case

import farsa
from farsa.cli import main

_, X, LABELS, LAM, OPTIMUM = case("logistic")


@pytest.fixture
def file(tmp_path):
    farsa.write_libsvm(tmp_path / "data.svm", X, LABELS)
    return str(tmp_path / "data.svm")


def test_it_runs_what_solve_runs_and_names_what_it_leaves_out():
    loss = farsa.Logistic(X, LABELS)
    comparison = farsa.compare(loss, LAM, max_iter=200, options={"lhac": {"seed": 3}})
    assert set(comparison.refused) == set(farsa.METHODS) - set(comparison.results) == {"iicg"}
    alone = farsa.solve(loss, LAM, method="lhac", options={"seed": 3})
    assert np.array_equal(comparison.results["lhac"].x, alone.x)
    lines = {line.split()[0]: line for line in str(comparison).splitlines()}
    assert f"{alone.objective:#.10g}" in lines["lhac"] and "max_iter" in lines["subgradient"]
    assert "'iicg' cannot take" in str(comparison)


@pytest.mark.parametrize("kind", [farsa.Logistic, farsa.LeastSquares])
def test_every_method_takes_the_same_steps_on_a_dask_array(kind):
    blocks = da.from_array(X, (len(X) // 2 + 1, -1))
    local, parted = (farsa.compare(kind(A, LABELS), LAM, max_iter=3) for A in (X, blocks))
    assert parted.refused == local.refused
    for name in local.results.keys() - {"farsa"}:  # the default method suits its steps to a cluster
        assert parted.results[name].x == pytest.approx(local.results[name].x, abs=1e-6), name


def test_coordinate_methods_refuse_a_wide_dask_array():
    loss = farsa.LeastSquares(da.from_array(np.eye(2, 4097), (1, -1)), [1, 2])
    for name in ("proximal-newton", "coordinate-descent"):
        with pytest.raises(ValueError, match=f"'{name}' cannot take .* more than 4096"):
            farsa.solve(loss, 0.1, method=name)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"methods": ["ista", "iicg"]}, "'iicg' cannot take"),
        ({"methods": ["ista", "newton"]}, "not 'newton'"),
        ({"methods": []}, "at least one"),
        ({"methods": "ista", "options": {"seed": 1}}, "'seed', which is not one of the methods"),
        ({"options": {"oba": {"seed": 1}}}, "unknown key 'seed'"),
    ],
)
def test_mistakes_are_found_before_any_method_runs(settings, message):
    with pytest.raises(ValueError, match=message):
        farsa.compare(farsa.Logistic(X, LABELS), LAM, callback=pytest.fail, **settings)


def test_the_command_tabulates_and_draws(file, tmp_path, capsys):
    picture = tmp_path / "convergence.svg"
    arguments = ["compare", file, "--lambda", str(LAM), "--methods", "farsa,fista", "oba"]
    assert main([*arguments, "--json", "--plot", str(picture)]) == 0
    rows = json.loads(capsys.readouterr().out)
    assert [row["method"] for row in rows] == ["farsa", "fista", "oba"]
    assert [row["objective"] for row in rows] == pytest.approx([OPTIMUM] * 3)
    assert all(row["method"] in picture.read_text() for row in rows)
    assert main([*arguments, "--max-iter", "1"]) == 1
    assert capsys.readouterr().out.count("max_iter") == 3


def test_the_command_reads_tables(tmp_path, capsys):
    header = ",".join(["label", *(f"x{j}" for j in range(X.shape[1]))])
    np.savetxt(tmp_path / "t.csv", np.c_[LABELS, X], delimiter=",", header=header, comments="")
    arguments = ["--target", "label", "--lambda", str(LAM), "--methods", "oba", "--json"]
    assert main(["compare", str(tmp_path / "t.csv"), *arguments]) == 0
    assert json.loads(capsys.readouterr().out)[0]["objective"] == pytest.approx(OPTIMUM)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--methods", "iicg"], "cannot take"),
        (["--plot", "picture.txt"], "--plot must end in"),
        (["--plot", "absent/picture.png"], "folder does not exist"),
        (["--lambda", "-1"], "--lambda"),
        (["--loss", "poisson"], "data.svm"),
    ],
)
def test_the_command_refuses(file, arguments, message, capsys):
    assert main(["compare", file, *arguments]) == 2
    assert message in capsys.readouterr().err


def test_the_optimal_control_example(tmp_path, monkeypatch, capsys):
    example = runpy.run_path(str(ROOT / "examples" / "optimal_control.py"))
    line = (2 * np.eye(5) - np.eye(5, k=1) - np.eye(5, k=-1)) * 6**2
    laplacian = np.kron(line, np.eye(5)) + np.kron(np.eye(5), line)
    assert example["control_to_state"](5) @ laplacian == pytest.approx(np.eye(25))
    monkeypatch.setattr(sys, "argv", ["", str(tmp_path / "control.png"), "--size", "15"])
    example["main"]()
    dense, sparse = capsys.readouterr().out.splitlines()
    shares = [int(line.split("%")[0].split()[-1]) for line in (dense, sparse)]
    assert "converged" in sparse and 0 < shares[1] < shares[0] / 2
    assert (tmp_path / "control.png").stat().st_size > 5000
