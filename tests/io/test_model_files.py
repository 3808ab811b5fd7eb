import json
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
import sklearn.metrics
from scipy.special import softmax

import farsa
from farsa import metrics
from farsa.cli import main
from farsa.io import Model, export_liblinear, export_mat, read_model, write_model
from farsa.io.model import file as model_file
from farsa.rows.loss import LOSSES

FIXTURES = Path(__file__).parents[1] / "fixtures"
VERSION_1 = FIXTURES / "version-1.json"


def fitted(name, lam=0.02, classes=3):
    random = np.random.default_rng(0)
    X = random.standard_normal((80, 6)) * [1, 2, 3, 4, 5, 6] + 1
    y = np.digitize(X[:, 0] - X[:, 2] / 3, [-0.5, 1][: 1 if name == "logistic" else classes - 1])
    loss = LOSSES[name](X, y, intercept=True, standardize=True)
    result = farsa.solve(loss, lam)
    return Model.from_result(loss, result, feature_names=list("abcdéf")), result, X, y


@pytest.mark.parametrize("lam", [0.02, 1e6])
@pytest.mark.parametrize("name", model_file.FIRST_LOSSES)
def test_round_trip(name, lam, tmp_path):
    model, result, X, _ = fitted(name, lam)
    write_model(tmp_path / "model.gz", model)
    model = read_model(tmp_path / "model.gz")
    np.testing.assert_array_equal(model.x, result.x)
    np.testing.assert_allclose(model.centres, X.mean(axis=0)[model.features])
    np.testing.assert_allclose(model.scales, X.std(axis=0)[model.features])
    z = X @ result.x + result.intercept
    expected = {"least-squares": z, "poisson": np.exp(z), "logistic": z > 0}.get(name)
    for rows in (X, sp.coo_matrix(X), pd.DataFrame(X, columns=list("ABCDÉF")).iloc[:, ::-1]):
        np.testing.assert_allclose(model.predict(rows), z.argmax(1) if z.ndim > 1 else expected)
    if model.classes:
        z = z if z.ndim > 1 else np.column_stack([0 * z, z])
        np.testing.assert_allclose(model.probabilities(X), softmax(z, axis=1))


def test_version_1_is_still_read_and_written(tmp_path):
    model, trial = read_model(VERSION_1), pd.read_csv(FIXTURES / "trial.csv")
    assert model.x.tolist() == [0, 0.20903680837856956, -18.145717304731313, 0]
    assert model.predict(trial).tolist() == trial.outcome.tolist()
    write_model(tmp_path / "model", model)
    assert (tmp_path / "model").read_text() == VERSION_1.read_text()
    (tmp_path / "model").write_text(VERSION_1.read_text(), "utf-16", newline="\r\n")
    assert read_model(tmp_path / "model").feature_names == list(trial.columns[:-1])


def test_version_2_is_read_and_written(tmp_path):
    model = read_model(FIXTURES / "version-2.json")
    assert (model.parameters, model.roles) == ({"power": 1.2}, {"weights": "years"})
    row = pd.DataFrame({"age": [60], "ward": ["east"], "dose": [np.nan]})
    z = -1.7077052816001126 + 60 * 0.053246779758890486 - 0.42231801999926294 + 1.5 * 0.0138515014
    assert model.predict(row) == pytest.approx([np.exp(z)])
    write_model(tmp_path / "model", model)
    assert (tmp_path / "model").read_text() == (FIXTURES / "version-2.json").read_text()


def test_rows_that_do_not_fit_the_model():
    model = read_model(VERSION_1)
    for X, message in [
        (np.zeros((2, 3)), "has 4 features"),
        ([[0, np.nan, 0, 0]], "NaN at index 0"),
        (pd.DataFrame({"dose mg": [1]}), "no column named 'größe'"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.predict(X)


def test_no_cut_or_changed_byte_gives_another_model(tmp_path):
    whole = VERSION_1.read_bytes()
    for k in range(len(whole) - 1):
        with pytest.raises(ValueError, match="damaged"):
            model_file.parse_model(whole[:k], "model")
        changed = whole[:k] + bytes([whole[k] ^ 4]) + whole[k + 1 :]
        try:
            model_file.parse_model(changed, "model")
        except ValueError as error:
            assert str(error).startswith("model is")
        else:
            assert json.loads(changed) == json.loads(whole)  # a digit beyond double precision


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 3, "new": 1}, "version 3, and this farsa reads up to version 2"),
        ({"version": 2}, "keys of version 2"),
        ({"format": "other"}, "not a farsa model"),
        ({"new": 1}, "keys of version 1"),
        ({"features": [1, 4]}, "features must be"),
        ({"features": [2, 1]}, "features must be"),
        ({"features": [1, 10**30]}, "too large"),
        ({"n_features": 10**12}, "n_features must be"),
        ({"coefficients": [1, "2"]}, "coefficients must hold numbers"),
        ({"coefficients": [1]}, "coefficients must be"),
        ({"classes": ["no", 1]}, "classes must be"),
        ({"feature_names": ["a"] * 4}, "feature_names must be"),
    ],
)
def test_a_true_checksum_is_not_enough(change, message, tmp_path):
    content = json.loads(VERSION_1.read_text()) | change
    del content["sha256"]
    (tmp_path / "model").write_text(json.dumps(content | {"sha256": model_file.checksum(content)}))
    with pytest.raises(ValueError, match=message):
        read_model(tmp_path / "model")


@pytest.mark.parametrize("killed", [False, True])
def test_a_write_that_is_killed_or_runs_out_of_space(killed, tmp_path):
    """The system stops the file at 200 bytes: with an error, or by default with a fatal signal."""
    shutil.copy(VERSION_1, model := tmp_path / "model.json")
    script = f"""if True:
        import resource, signal, sys
        from farsa.cli import main
        sys.dont_write_bytecode = True
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL if {killed} else signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200))
        sys.exit(main())"""
    command = ["fit", FIXTURES / "trial.csv", "--target", "outcome", "--save", model]
    done = subprocess.run([sys.executable, "-c", script, *command], capture_output=True, text=True)
    assert model.read_bytes() == VERSION_1.read_bytes()
    leftovers = [path.stat().st_size for path in tmp_path.iterdir() if path != model]
    assert (done.returncode, leftovers) == ((-signal.SIGXFSZ, [200]) if killed else (2, []))
    assert killed or "model.json: File too large" in done.stderr


def liblinear_predictions(data, model):
    if not shutil.which("liblinear-predict"):
        pytest.skip("needs liblinear-predict")
    subprocess.run(["liblinear-predict", "-q", data, model, f"{model}.out"], check=True)
    return np.loadtxt(f"{model}.out")


@pytest.mark.parametrize("flags", [[], ["--intercept", "--standardize"]])
def test_liblinear_predicts_the_same_on_a9a(flags, shared, dataset, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    farsa.write_libsvm("test", *dataset("a9a.t"))
    assert main(["fit", str(shared / "datasets/a9a.xz"), "--save", "model", *flags]) == 0
    assert main(["export", "model", "--to", "liblinear", "--output", "theirs"]) == 0
    assert main(["predict", "model", str(shared / "datasets/a9a.t.xz"), "--output", "ours"]) == 0
    ours = pd.read_csv("ours").prediction
    assert ours.tolist() == liblinear_predictions("test", "theirs").tolist()
    assert np.mean(ours == dataset("a9a.t")[1]) == pytest.approx(0.85, abs=0.002)


@pytest.mark.parametrize(
    ("name", "classes"), [("least-squares", 3), ("multinomial", 3), ("multinomial", 2)]
)
def test_other_models_in_liblinear(name, classes, tmp_path):
    model, _, X, y = fitted(name, classes=classes)
    farsa.write_libsvm(tmp_path / "data", X, y)
    export_liblinear(tmp_path / "model", model)
    theirs = liblinear_predictions(tmp_path / "data", tmp_path / "model")
    np.testing.assert_allclose(theirs, model.predict(X), rtol=1e-5)


def test_what_liblinear_cannot_hold(tmp_path):
    with pytest.warns(UserWarning, match="'no', 'yes' become 0, 1"):
        export_liblinear(tmp_path / "model", read_model(VERSION_1))
    assert "label 1 0" in (tmp_path / "model").read_text()
    with pytest.raises(ValueError, match="no Poisson"):
        export_liblinear(tmp_path / "model", fitted("poisson")[0])


@pytest.mark.parametrize("name", ["poisson", "multinomial"])
def test_export_to_mat(name, tmp_path):
    model, _, X, _ = fitted(name)
    export_mat(tmp_path / "model.mat", replace(model, target="y"))
    saved = scipy.io.loadmat(tmp_path / "model.mat")
    np.testing.assert_allclose((X @ saved["x"] + saved["intercept"]).squeeze(), model.scores(X))
    assert [cell.item() for cell in saved["feature_names"].ravel()] == model.feature_names
    assert saved["features"].ravel().tolist() == (model.features + 1).tolist()


@pytest.mark.parametrize("seed", range(10))
def test_measures_agree_with_scikit_learn(seed):
    actual, predicted = np.random.default_rng(seed).integers(0, 3, (2, 1 + seed))
    score = sklearn.metrics.precision_recall_fscore_support
    for ours, options in [
        (metrics.classification(actual, predicted, 1), {"labels": [1]}),
        (metrics.multiclass(actual, predicted), {}),
    ]:
        theirs = score(actual, predicted, average="macro", zero_division=0, **options)[:3]
        assert list(ours.values()) == pytest.approx([np.mean(actual == predicted), *theirs])
    assert metrics.regression(actual, predicted) == pytest.approx(
        {
            "rmse": sklearn.metrics.root_mean_squared_error(actual, predicted),
            "mae": sklearn.metrics.mean_absolute_error(actual, predicted),
        }
    )


@pytest.mark.parametrize(("predicted", "positive"), [(["0", "1"], 1), ([0, 1], "1")])
def test_text_is_not_measured_against_numbers(predicted, positive):
    with pytest.raises(ValueError, match="both be text, or both numbers"):
        metrics.classification([0, 1], predicted, positive)


@pytest.mark.parametrize("write", [write_model, export_mat, export_liblinear])
def test_a_result_is_not_taken_for_a_model(write, tmp_path):
    with pytest.raises(ValueError, match=r"not Result; Model\.from_result"):
        write(tmp_path / "model", fitted("logistic")[1])
