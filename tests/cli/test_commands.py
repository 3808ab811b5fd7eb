"""From a user's file to a model and its predictions, by the command line."""

import io
import json
import lzma
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
from sklearn.linear_model import ElasticNet

import farsa
from farsa.checking.outputs import read_output
from farsa.cli import main
from farsa.io import read_model
from farsa.rows.loss import LOSSES

RANDOM = np.random.default_rng(0)
X = RANDOM.standard_normal((60, 4)) * [1, 10, 1, 1]
SCORE = X[:, 0] - X[:, 1] / 10 + RANDOM.standard_normal(60) / 2
Y = np.where(SCORE > 0, 1.0, -1.0)
NAMES = ["größe", "=cost", "$\\x$", "d"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    farsa.write_libsvm("data.svm", X, Y)
    table("data.csv", np.where(Y > 0, "yes", "no"))


def table(path, y):
    pd.DataFrame(X, columns=NAMES).assign(y=y).to_csv(path, index=False)


@pytest.fixture
def run(capsys):
    def run(command, status=0):
        assert main(command.split()) == status, capsys.readouterr().err
        out, err = capsys.readouterr()
        return json.loads(out) if "--json" in command else out + err

    return run


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("piped", [False, True])
@pytest.mark.parametrize("name", ["data.svm", "data.csv", "dense.mat", "sparse.mat", "data.npz"])
def test_every_format_gives_the_same_fit(name, piped, packed, run, monkeypatch):
    scipy.io.savemat("dense.mat", {"set": {"A": X, "b": Y}, "count": 60})
    scipy.io.savemat("sparse.mat", {"X": sp.csc_matrix(X), "y": Y, "w": Y * 0, "Z": X * 0})
    np.savez("data.npz", rows=X, labels=np.where(Y > 0, "yes", "no"))
    content = Path(name).read_bytes()
    Path("unnamed").write_bytes(content := lzma.compress(content) if packed else content)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    facts = run(f"fit {'-' if piped else 'unnamed'} --json" + " --target y" * ("csv" in name))
    expected = farsa.solve(farsa.Logistic(X, Y), 1 / 60)
    assert facts["objective"] == pytest.approx(expected.objective, rel=1e-6)
    assert list(facts["features"].values()) == pytest.approx(expected.x[expected.x != 0], abs=1e-3)


def test_variables_by_name(run):
    np.savez("data.npz", A=X.T, B=X, u=Y, v=-Y)
    assert "--matrix may be any of 'A', 'B'" in run("fit data.npz", 2)
    assert "--target may be any of 'u', 'v'" in run("fit data.npz --matrix B", 2)
    assert "--transpose" in run("fit data.npz --matrix A --target u", 2)
    assert "no array 'C' for --matrix; the arrays are 'A (4x60)'" in run(
        "fit data.npz --matrix C", 2
    )
    facts = run("fit data.npz --matrix A --transpose --target v --json")
    assert facts["features"]["1"] == pytest.approx(
        -run("fit data.svm --json")["features"]["1"], 1e-3
    )
    np.savez("data.npz", X=np.array([{}]))
    assert "pickled objects, which are never loaded" in run("fit data.npz", 2)


def test_the_report_names_the_variables(run):
    scipy.io.savemat("data.mat", {"fea": X, "set": {"gnd": Y}, "Y": np.c_[Y, -Y]})
    for command in ("fit", "path --n-lambdas 2", "cv --n-lambdas 2", "compare --methods=farsa"):
        assert "'fea' as X, 'set.gnd' as y" in run(f"{command} data.mat --matrix fea")
    facts = run("fit data.mat --matrix fea --json")
    assert (facts["matrix"], facts["target"]) == ("fea", "set.gnd")
    assert "variables" not in run("fit data.svm")


OBJECT = scipy.io.matlab.MatlabObject(np.array([(Y,)], [("codes", object)]), "categorical")


@pytest.mark.parametrize(
    ("variables", "fault"),
    [
        (
            {"X": X, "y": OBJECT},
            "the unreadable MATLAB object 'y', which may be meant for --target",
        ),
        ({"X": X, "labels": OBJECT}, "object 'labels', which may be meant for --target"),
        ({"X": X, "set": {"y": OBJECT}}, "object 'set.y', which may be meant for --target"),
        ({"X": OBJECT, "y": Y, "A": X}, "object 'X', which may be meant for --matrix"),
        ({"X": X, "y": Y[1:]}, "'y' in a shape or type that does not fit"),
        ({"X": X, "y": "+-" * 30}, "'y' in a shape or type that does not fit"),
        ({"X": X * 1j, "y": Y, "A": X}, "'X' in a shape or type that does not fit"),
    ],
)
def test_no_other_variable_stands_in_for_one_that_cannot_be_used(variables, fault, run):
    scipy.io.savemat("data.mat", variables | {"w": -Y})
    assert fault in run("fit data.mat", 2)
    named = run(f"fit data.mat --matrix {'A' if 'A' in variables else 'X'} --target w --json")
    assert named["objective"] == pytest.approx(run("fit data.svm --json")["objective"])


def test_objects_do_not_hinder_usual_names_or_predictions(run):
    scipy.io.savemat("data.mat", {"X": X, "y": Y, "made": OBJECT})
    run("fit data.mat --save model.json")
    scipy.io.savemat("new.mat", {"X": X, "y": OBJECT, "w": -Y})
    facts = run("predict model.json new.mat --json")
    assert len(facts["predictions"]) == 60 and "test" not in facts
    assert "unreadable MATLAB object 'y'" in run("fit data.mat --test new.mat", 2)
    assert "unreadable MATLAB object 'y'" in run("fit new.mat --target y", 2)
    with pytest.warns(UserWarning), pytest.raises(ValueError, match="x must hold real numbers"):
        scipy.io.savemat("out.mat", {"x": OBJECT, "other": np.ones(4)})
        read_output("out.mat", 4)


@pytest.mark.parametrize(("name", "shape"), [("diabetes_v73", (768, 8)), ("mushroom", (8124, 112))])
def test_files_that_matlab_wrote(name, shape, shared, run):
    os.symlink(shared / f"datasets/mat/{name}.mat", "data.mat")
    facts = run("fit data.mat --lambda 0.01 --json")
    assert (facts["rows"], facts["columns"], facts["classes"]) == (*shape, [-1, 1])


@pytest.mark.parametrize("loss", [name for name in LOSSES if name != "cox"])
@pytest.mark.parametrize(
    ("flags", "penalty"),
    [
        ("--positive --free d", farsa.L1([0.05, 0.05, 0.05, 0], positive=True)),
        ("--groups groups --group-norm inf", farsa.GroupNorm(0.05, [0, 1, 0, 1], p=np.inf)),
    ],
)
def test_every_loss_and_penalty(loss, flags, penalty, run):
    y = Y if LOSSES[loss].most_classes == 2 else np.digitize(SCORE, [-1, 1])
    table("data.csv", y)
    Path("groups").write_text("a\r\nb\r\na\r\nb\r\n", "utf-16")
    options = f"--loss {loss} --lambda 0.05 --intercept --standardize {flags}"
    facts = run(f"fit data.csv --target y {options} --test data.csv --save model --json")
    expected = farsa.solve(LOSSES[loss](X, y, intercept=True, standardize=True), penalty)
    assert facts["objective"] == pytest.approx(expected.objective, rel=1e-9)
    again = run("predict model data.csv --json")
    assert again["test"] == facts["test"]
    errors = again["predictions"] - y
    name, value = (
        ("accuracy", np.mean(errors == 0)) if facts["classes"] else ("mae", abs(errors).mean())
    )
    assert facts["test"][name] == pytest.approx(value)


def test_the_elastic_net_agrees_with_scikit_learn(run):
    table("data.csv", SCORE)
    run("fit data.csv --target y --loss least-squares --lambda 6 --l2-ratio 3 --intercept --save m")
    theirs = ElasticNet(alpha=0.4, l1_ratio=0.25, tol=1e-12).fit(X, SCORE)
    np.testing.assert_allclose(read_model("m").x, theirs.coef_, atol=1e-4)


def test_the_summary_and_the_files_name_the_features(run):
    flags = "--standardize --lambda 0.1 --coefficients out.csv --plot out.svg --test data.csv"
    summary = run(f"fit data.csv --target y {flags}")
    assert {line.split()[0] for line in summary.splitlines()[-2:]} == {"größe", "=cost"}
    assert all(word in summary for word in ("accuracy", "precision", "recall", "f1", "'yes'"))
    assert pd.read_csv("out.csv").feature.tolist() == ["größe", "'=cost"]
    assert "<svg" in Path("out.svg").read_text()


def test_path(run):
    flags = "--n-lambdas 6 --plot out.png --coefficients out.csv --test data.csv"
    facts = run(f"path data.csv --target y {flags} --json")
    expected = farsa.path(farsa.Logistic(X, Y), n_lams=6)
    assert [step["lambda"] for step in facts["path"]] == pytest.approx(expected.lams)
    assert (facts["objective"], facts["converged"]) == (expected.results[-1].objective, True)
    assert len(pd.read_csv("out.csv")) == np.count_nonzero(expected.x)
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")
    assert "max_iter" in run("path data.svm --lambdas 0.001,1000 --max-iter 1", 1)


@pytest.mark.parametrize("rule", ["min", "1se"])
def test_cv(rule, run):
    flags = f"--n-lambdas 12 --folds 3 --seed 4 --rule {rule} --save model --plot out.pdf"
    facts = run(f"cv data.svm {flags} --json")
    expected = farsa.cross_validate(farsa.Logistic(X, Y), n_lams=12, folds=3, seed=4)
    assert facts["cv"]["mean"] == pytest.approx(expected.mean, rel=1e-4)
    assert facts["lambda"] == pytest.approx(getattr(expected, f"lam_{rule}"))
    assert read_model("model").fit["lambda"] == facts["lambda"]
    assert "did not converge" in run("cv data.svm --n-lambdas 3 --max-iter 1", 1)


def test_predict_matches_columns_by_name(run):
    run("fit data.csv --target y --save model")
    frame = pd.read_csv("data.csv").drop(columns="y").iloc[:, ::-1].assign(remark="new")
    frame.rename(columns={"d": " D"}).to_csv("new.csv", sep=";", decimal=",", encoding="utf-16")
    out = pd.read_csv(io.StringIO(run("predict model new.csv --probabilities")))
    z = X @ read_model("model").x
    assert out.prediction.tolist() == np.where(z > 0, "yes", "no").tolist()
    np.testing.assert_allclose(out["probability yes"], 1 / (1 + np.exp(-z)))
    frame.drop(columns="d").to_csv("new.csv")
    assert "no column is named 'd'" in run("predict model new.csv", 2)
    assert "matched by position" in run("predict model data.svm")


def test_a_test_file_of_another_width_or_other_labels(run):
    run("fit data.svm --save model")
    x = read_model("model").x
    farsa.write_libsvm("narrow", X[:, :1], Y)
    farsa.write_libsvm("wide", np.hstack([X, X]), np.maximum(Y, 0))
    assert run("predict model narrow --json")["predictions"] == np.sign(X[:, 0] * x[0]).tolist()
    assert run("predict model wide --json")["predictions"] == np.sign(X @ x).tolist()
    notes = run("fit data.svm --test wide")
    assert "beyond the model's 4 are ignored" in notes
    assert "has the labels 0.0, but the model only -1.0, 1.0" in notes


def test_a_model_remembers_that_its_file_counts_from_zero(run):
    Path("data").write_text("1 0:1\n-1 0:-1 1:0")
    assert list(run("fit data --zero-based --lambda 0.1 --save model --json")["features"]) == ["0"]
    assert run("predict model data --json")["predictions"] == [1, -1]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit data.svm --save data.svm", "also an input"),
        ("fit data.svm --save out --coefficients ./out", "also written by --save"),
        ("fit data.svm --save missing/model", "folder does not exist"),
        ("fit data.svm --save model.mat", "farsa export"),
        ("fit data.svm --save model --plot out.bmp", "--plot must end in"),
        ("fit data.svm --save model --test missing", "missing: No such file"),
        ("fit - --test -", "only one file"),
        ("fit data.svm --target y", "--target does not apply"),
        ("fit data.svm --free 5", "no feature '5'"),
        ("fit data.svm --groups data.csv", "one for each of the 4 features"),
        ("fit data.svm --groups data.csv --positive", "cannot be combined"),
        ("fit data.svm --max-iter -1", "--max-iter must be"),
        ("fit data.csv --target d --ignore y", "choose --loss"),
        ("cv data.svm --folds 61", "--folds must be"),
        ("path data.svm --lambda-ratio 2", "--lambda-ratio must be"),
        ("predict data.svm data.svm", "not a farsa model"),
    ],
)
def test_a_refusal_leaves_the_files_alone(command, message, run):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert message in run(command, 2)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_progress_goes_only_to_a_terminal(capsys, monkeypatch):
    main(["fit", "data.svm", "--json"])
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    main(["fit", "data.svm", "--json"])
    out, err = capsys.readouterr()
    assert json.loads(out)["converged"] and "iterations" in err


def test_an_ascii_locale_and_a_closed_pipe():
    command = [sys.executable, "-m", "farsa", "fit", "data.csv", "--target", "y"]
    plain = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert rb"gr\xf6\xdfe" in subprocess.check_output(command, env=plain)
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_info_and_profiles(run):
    assert farsa.build_info().items() <= run("info --json").items()
    assert farsa.__version__ in run("info")
    assert "missing.profile" in run("-p missing.profile", 3)


@pytest.mark.parametrize("command", ["", "fit", "path", "cv", "predict", "export", "info", "demo"])
def test_help_has_examples(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([*command.split(), "--help"])
    assert f"examples:\n  farsa {command}" in capsys.readouterr().out


def test_cv_says_when_its_grid_ends_too_soon(run):
    assert "smaller --lambda-ratio" in run("cv data.svm --n-lambdas 3 --lambda-ratio 0.5")
    assert "smaller --lambda-ratio" not in run("cv data.svm --n-lambdas 10")
