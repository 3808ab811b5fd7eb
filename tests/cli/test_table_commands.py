"""Tables with text and gaps, and columns with roles, from `cv` and `fit` to `predict`."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io

import farsa
from farsa import metrics
from farsa.cli import main
from farsa.io import read_model
from farsa.rows.loss import LOSSES

RANDOM, N = np.random.default_rng(0), 120
FEATURES = pd.DataFrame(
    {
        "age": RANDOM.normal(50, 10, N).round(1),
        "ward": RANDOM.choice(["east", "north", "south"], N),
        "noise": RANDOM.choice(list("pqrs"), N),
        "dose": RANDOM.random(N).round(4),
    }
)
SCORE = (FEATURES.age - 50) / 10 + 1.5 * (FEATURES.ward == "north") + FEATURES.dose
EXTRA = pd.DataFrame({"w": RANDOM.integers(1, 4, N), "o": RANDOM.normal(0, 0.3, N).round(4)})
COUNTS = RANDOM.poisson(np.exp(SCORE / 2))
FLAGS = "--intercept --standardize"


def dummies(frame):
    """The encoding, made with pandas."""
    blocks = []
    for name, column in frame.items():
        if column.dtype.kind in "biuf":
            blocks.append(column.astype(float))
        elif 2 * column.nunique() <= len(column):
            levels = pd.get_dummies(column.fillna("").str.strip(), prefix=name, dtype=float)
            blocks.append(levels.iloc[:, 1:] if levels.shape[1] == 2 else levels)
    return pd.concat(blocks, axis=1).to_numpy()


X = dummies(FEATURES)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(command, status=0, **columns):
        if columns:
            FEATURES.assign(**columns).to_csv("t.csv", index=False)
        assert main(command.split()) == status, capsys.readouterr().err
        out, run.notes = capsys.readouterr()
        return json.loads(out) if "--json" in command and status == 0 else out

    return run


@pytest.mark.parametrize(
    ("name", "target", "loss"),
    [
        ("Heart.csv", "AHD", "logistic"),
        ("Credit.csv", "Balance", "least-squares"),
        ("Auto.csv", "mpg", "least-squares"),
        ("Default.xlsx", "default", "logistic"),
        ("penguins.csv", "species", "multinomial"),
        ("diamonds.csv.xz", "price", "least-squares"),
        ("prostate.txt", "lpsa", "least-squares"),
        ("Caravan.csv", "Purchase", "logistic"),
    ],
)
@pytest.mark.filterwarnings("ignore:Workbook contains no default style")
def test_published_tables_as_they_are(name, target, loss, shared, run):
    Path(name).symlink_to(shared / "datasets/tables" / name)
    grid = "--n-lambdas 3 --lambda-ratio 0.05 --folds 2"
    facts = run(f"cv {name} --target {target} --loss {loss} {FLAGS} {grid} --save m --json")
    whole = pd.read_excel(name) if "xlsx" in name else pd.read_csv(name, na_values="?")
    whole = whole.drop(columns="Unnamed: 0", errors="ignore")
    kept = whole.dropna(subset=[*whole.select_dtypes("number"), target])
    A = dummies(kept.drop(columns=target))
    theirs = LOSSES[loss](A, kept[target], intercept=True, standardize=True)
    assert facts["objective"] == pytest.approx(farsa.solve(theirs, facts["lambda"]).objective, 2e-6)
    predictions = pd.read_csv(io.StringIO(run(f"predict m {name}"))).prediction
    assert len(predictions) == len(whole)
    expected = read_model("m").predict(A).tolist()
    assert predictions[kept.index].tolist() == pytest.approx(expected)


def test_predict_writes_a_line_for_each_row(run):
    run(f"fit t.csv --target y {FLAGS} --lambda 0.02 --save m", y=SCORE > 1)
    Path("new.csv").write_text(
        "dose,age,noise,ward,y\n1,70,p,west,True\n1,,p,east,\n0,30,q,east,\n"
    )
    lines = run("predict m new.csv --probabilities").splitlines()
    assert [line.split(",")[0] for line in lines[1:]] == ['"True"', '""', '"False"']
    assert "has not seen, in 1 of its rows: 'west'" in run.notes
    assert "1 of the 3 rows get no prediction, for missing cells in 'age'" in run.notes
    facts = run("predict m new.csv --json")
    assert facts["predictions"] == ["True", None, "False"] and facts["test"]["rows"] == 1
    run("predict m new.csv --missing error", 2)
    run("predict m new.csv --missing mean", 2)
    run(f"fit t.csv --target y {FLAGS} --missing mean --save m")
    filled = pd.read_csv("new.csv").fillna({"age": FEATURES.age.mean()})[1:]
    chances = run("predict m new.csv --probabilities --json")["probabilities"]
    np.testing.assert_allclose(chances[1:], read_model("m").probabilities(filled))


def test_a_table_without_a_header(run):
    FEATURES.assign(y=SCORE).to_csv("t.csv", header=False, index=False)
    FEATURES.to_csv("new.csv", header=False, index=False)
    facts = run(f"fit t.csv --no-header --target 5 --loss least-squares {FLAGS} --save m --json")
    assert "2=north" in facts["features"]
    predictions = run("predict m new.csv --no-header --json")["predictions"]
    assert predictions == pytest.approx(SCORE.tolist(), abs=0.01)


@pytest.mark.parametrize(
    ("flags", "build", "penalty"),
    [
        (
            "--loss poisson --lower 0 --upper age=0.01",
            farsa.Poisson,
            farsa.L1(0.05, lower=0, upper=[0.01] + [np.inf] * 8),
        ),
        (
            "--loss tweedie --power 1.2 --free ward",
            lambda *a, **k: farsa.Tweedie(*a, power=1.2, **k),
            farsa.L1([0.05, 0, 0, 0] + [0.05] * 5),
        ),
        (
            "--loss huber --delta 0.5 --group-categories --l1-ratio 0.5 --l2-ratio 2",
            lambda *a, **k: farsa.Huber(*a, delta=0.5, **k),
            farsa.GroupNorm(
                0.05, [0, 1, 1, 1, 2, 2, 2, 2, 3], weights=[1, 3**0.5, 2, 1], l1=0.025, l2=0.1
            ),
        ),
    ],
)
def test_weights_offsets_parameters_and_penalties(flags, build, penalty, run):
    options = f"--weights w --offset o {FLAGS} --lambda 0.05 --test t.csv --save m --json"
    facts = run(f"fit t.csv --target y {flags} {options}", y=COUNTS, **EXTRA)
    loss = build(X, COUNTS, weights=EXTRA.w, offset=EXTRA.o, intercept=True, standardize=True)
    assert facts["objective"] == pytest.approx(farsa.solve(loss, penalty).objective, 1e-6)
    model, again = read_model("m"), run("predict m t.csv --json")
    z = X @ model.x + model.intercept + EXTRA.o.to_numpy()
    assert again["predictions"] == pytest.approx(z if "huber" in flags else np.exp(z))
    assert again["predictions"] == pytest.approx(model.predict(pd.read_csv("t.csv")))
    assert again["test"] == facts["test"]
    run("export m --to mat --output m.mat")
    assert scipy.io.loadmat("m.mat")["column_of_feature"].ravel().tolist() == [
        1,
        2,
        2,
        2,
        3,
        3,
        3,
        3,
        4,
    ]
    run("export m --to liblinear --output m.txt", 2)
    run("predict m t.csv", 2, y=COUNTS)
    assert "no column is named 'o'" in run.notes


def test_a_category_is_chosen_whole(run):
    command = f"fit t.csv --target y --loss least-squares {FLAGS} --lambda 10 --json"
    assert set(run(command, y=SCORE)["features"]) == {"age", "ward=north", "dose"}
    chosen = set(run(f"{command} --group-categories")["features"])
    assert chosen == {"age", "ward=east", "ward=north", "ward=south", "dose"}


def test_survival(run):
    days, died = np.ceil(RANDOM.exponential(50 * np.exp(-SCORE))), RANDOM.random(N) < 0.7
    columns = {
        "days": days,
        "state": np.where(died, "dead", "alive"),
        "site": ["u", "v"] * (N // 2),
    }
    flags = "--loss cox --time days --event state --strata site --ties breslow --standardize"
    run(f"fit t.csv {flags}", 2, **columns)
    grid = "--measure concordance --n-lambdas 4"
    facts = run(f"cv t.csv {flags} --event-value dead {grid} --save m --json")
    loss = farsa.Cox(X, days, died, "breslow", columns["site"], standardize=True)
    expected = farsa.cross_validate(loss, n_lams=4, measure="concordance")
    assert facts["cv"]["mean"] == pytest.approx(expected.mean)
    again, risks = run("predict m t.csv --json"), np.exp(X @ expected.result_min.x)
    assert again["predictions"] == pytest.approx(risks, 1e-4)
    index = metrics.concordance(days, died, risks, columns["site"])
    assert again["test"]["concordance"] == pytest.approx(index, 1e-3)
    assert "test" not in run("predict m t.csv --json", days=days)


def test_several_targets(run):
    flags = f"--loss least-squares --multi-task {FLAGS} --lambda 5 --coefficients c.csv --save m"
    facts = run(f"fit t.csv --target u --target v {flags} --json", u=SCORE, v=COUNTS)
    loss = farsa.LeastSquares(X, np.c_[SCORE, COUNTS], intercept=True, standardize=True)
    expected = farsa.solve(loss, farsa.GroupNorm(5, np.arange(9)))
    assert facts["objective"] == pytest.approx(expected.objective)
    out = pd.read_csv(io.StringIO(run("predict m t.csv")))
    assert list(out) == ["prediction u", "prediction v"] and "rmse" in run.notes
    np.testing.assert_allclose(out, X @ expected.x + expected.intercept, atol=1e-3)
    assert list(pd.read_csv("c.csv"))[2:] == ["coefficient u", "coefficient v"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--target y --power 2", "--power needs --loss tweedie"),
        ("--target y --event w", "--event needs --loss cox"),
        ("--time y --loss cox", "needs --event NAME"),
        ("--target y --target w", "several targets need --loss least-squares"),
        ("--target y --weights y", "matches two of the names"),
        ("--target y --weights o", "weights must not be negative, but has -1 on line 4"),
        ("--target y --lower 1", "must enclose 0"),
        ("--target y --upper height=1", "no feature 'height'"),
        ("--target y --l1-ratio 1", "--l1-ratio needs"),
        ("--target y --sheet 1", "--sheet does not apply"),
    ],
)
def test_refusals(flags, message, run):
    run(f"fit t.csv {flags}", 2, y=SCORE > 1, w=1, o=[None, 1, -1] + [1] * (N - 3))
    assert message in run.notes


@pytest.mark.parametrize("command", ["cv --n-lambdas 10", "path --n-lambdas 10", "fit"])
def test_a_note_only_where_the_defaults_hurt(command, run):
    y = SCORE + np.random.default_rng(1).standard_normal(N) / 3
    command += " t.csv --target y --loss least-squares --ignore ward --ignore noise"
    run(command, y=y + 40)
    assert "consider --intercept and --standardize" in run.notes
    run(f"{command} {FLAGS}")
    assert "consider" not in run.notes
    centred = FEATURES[["age", "dose"]].apply(lambda c: (c - c.mean()) / c.std())
    run(command, y=y - y.mean(), **centred)
    assert "consider" not in run.notes


def test_parts_share_one_encoding(run):
    """Each lacks a level, and the second has no value at all in two columns."""
    whole = FEATURES.assign(y=COUNTS, **EXTRA).sort_values("ward").reset_index(drop=True)
    whole.loc[100:, ["noise", "dose"]] = None
    whole.to_csv("all.txt", index=False)
    whole[:100].to_csv("1.csv", index=False)
    whole[100:].iloc[:, ::-1].to_csv("2.csv", index=False)
    for missing in ("mean", "drop"):
        flags = f"--target y --loss poisson --weights w --offset o {FLAGS} --missing {missing}"
        one, parts = (run(f"fit {file} {flags} --json") for file in ("all.txt", "*.csv"))
        assert parts["objective"] == pytest.approx(one["objective"], 1e-6)
        assert (parts["rows"], parts["categories"]) == (one["rows"], one["categories"])
    whole[100:].assign(ward=3).to_csv("2.csv", index=False)
    run(f"fit *.csv {flags}", 2)
    assert "'ward' has text in" in run.notes and "2.csv ('3' on line 2)" in run.notes


@pytest.mark.parametrize(
    ("text", "options", "ending"),
    [
        (",".join("abcdefghijklmnop") + "\n" + ",".join("1" * 16), [], "'l', ..., 'p'"),
        ("x,y\n1,a\n2,b\n3,c\n", ["--target", "y"], "choose --loss multinomial"),
        ("# Created by Octave 7.3.0\n# name: X\n", [], "write it with save -v7"),
    ],
)
def test_a_first_try_is_told_what_to_do(text, options, ending, tmp_path, capsys):
    (tmp_path / "data").write_text(text)
    assert main(["cv", str(tmp_path / "data"), *options]) == 2
    assert capsys.readouterr().err.rstrip().endswith(ending)
