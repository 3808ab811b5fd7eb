"""farsa.m under Octave, against the logs of the authors' program and against Python."""

import json
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from programs import octave

import matlab_compat as mc
from farsa.checking import cross_check

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
LOGGED = ["australian_scale", "breast-cancer", "colon-cancer", "diabetes", "fourclass"]
LOGGED += ["german.numer", "heart_scale", "leu", "mushrooms", "sonar_scale", "splice_scale"]
LOGGED += ["svmguide1", "svmguide3"]

RANDOM = np.random.default_rng(5)
X = RANDOM.standard_normal((150, 12))
B = X[:, :4] @ [1, -2, 0.5, 1] + RANDOM.standard_normal(150)
Y = np.sign(B + RANDOM.standard_normal(150))
WEIGHTS = np.linspace(0, 0.05, 12)
SOFT = "sqrt(1 + (X * x - b) .^ 2)"


def soft(x):
    return np.sqrt(1 + (X @ x - B) ** 2)


def custom():
    return mc.farsa_smooth(
        12,
        lambda x: soft(x).sum(),
        lambda x: X.T @ ((X @ x - B) / soft(x)),
        lambda x, v: X.T @ (X @ v / soft(x) ** 3),
    )


LOGISTIC = "farsa_logistic(X, y')", lambda: mc.farsa_logistic(X, Y)
# The loss in both languages, lambda, the options, and whether H is saved.
PROBLEMS = {
    "logistic": (*LOGISTIC, 0.02, {}, False),
    "sparse": ("farsa_logistic(sparse(X), y > 0)", LOGISTIC[1], 0.005, {}, False),
    "weighted": (*LOGISTIC, WEIGHTS, {"x0": np.ones(12), "term_type": 1}, False),
    "direct": (*LOGISTIC, 0.02, {"sub_problem_solver": 0}, False),
    "coordinates": (*LOGISTIC, 0.02, {"sub_problem_solver": 2}, False),
    "options": (*LOGISTIC, 0.02, {"Gamma": 2, "xi": 0.3, "beta_fraction": 0.2}, False),
    "saved": (
        "farsa_least_squares(X, b, true)",
        lambda: mc.farsa_least_squares(X, B, True),
        9,
        {},
        True,
    ),
    "unsaved": ("farsa_least_squares(X, b)", lambda: mc.farsa_least_squares(X, B), 9, {}, False),
    "algorithm8": (
        "farsa_least_squares(X(1:20, 1:4), b(1:20))",
        lambda: mc.farsa_least_squares(X[:20, :4], B[:20]),
        3,
        {},
        True,
    ),
    "custom": (
        f"farsa_smooth(12, @(x) sum({SOFT}), @(x) X' * ((X * x - b) ./ {SOFT}), "
        f"@(x, v) X' * (X * v ./ {SOFT} .^ 3))",
        custom,
        6,
        {},
        False,
    ),
}


@pytest.fixture(scope="module")
def twin(tmp_path_factory):
    folder, code = tmp_path_factory.mktemp("twin"), ""
    for name, (loss, _, lam, options, _) in PROBLEMS.items():
        mc.save(folder / f"in_{name}", X=X, y=Y, b=B, lam=lam, options=options | {"print_level": 0})
        code += f"load in_{name}.mat; [x, info] = farsa({loss}, lam, options);"
        code += f"save -v7 {name}.mat x info\n"
    octave(code, folder)
    return folder


@pytest.mark.parametrize("name", PROBLEMS)
def test_agrees_with_python_at_every_iteration(twin, name):
    _, loss, lam, options, saved = PROBLEMS[name]
    x, info = mc.farsa(loss(), lam, options)
    theirs = mc.load(twin / name)
    assert theirs.info.keys() == info.keys()
    assert theirs.info.status == info.status == 0
    assert theirs.info.hessian_saved == info.hessian_saved == saved
    assert theirs.info.history.step.ravel().tolist() == info.history.step
    for field in ("objective", "beta", "phi", "nonzeros", "cg_iterations", "backtracks"):
        column = theirs.info.history[field].ravel()
        assert column == pytest.approx(info.history[field], rel=1e-9, abs=1e-9), field
    assert theirs.x.ravel() == pytest.approx(x, abs=1e-9)

    check = cross_check(loss(), lam, twin / f"{name}.mat")
    assert (check.ok, check.first_difference) == (True, None)
    assert check.stable_iterations > 3


@pytest.fixture(scope="module")
def logged_runs(tmp_path_factory, dataset):
    folder, code = tmp_path_factory.mktemp("logs"), ""
    for k, name in enumerate(LOGGED):
        mc.save(folder / f"data{k}", dict(zip("Xy", dataset(name), strict=True)))
        code += f"load data{k}.mat; [x, info{k}] = farsa(farsa_logistic(X, y), 1 / numel(y));\n"
    octave(code + "save -v7 runs.mat info*", folder)
    return mc.load(folder / "runs")


@pytest.mark.parametrize("name", LOGGED)
def test_matches_the_stable_rows_of_the_log(logged_runs, shared, name):
    log = json.loads((shared / "reference/farsa-2.0" / f"{name}.json").read_text())
    info = logged_runs[f"info{LOGGED.index(name)}"]
    margins = {"objective": 1e-5, "beta": 0.01, "phi": 0.01}
    for k, row in enumerate(log["history"][: log["stable_rows"]]):
        assert info.history.step[k, 0] == (row.get("step") or "")
        for field in (*margins, "nonzeros", "cg_iterations", "backtracks"):
            expected = pytest.approx(row.get(field, 0), rel=margins.get(field, 0))
            assert info.history[field][k, 0] == expected, (field, row)
    assert info.objective.item() == pytest.approx(log["final_objective"], rel=1e-5)


def test_defaults_limits_handles_and_bad_input(tmp_path):
    calls = {
        "farsa_logistic(eye(3), 1:3)": "exactly two classes",
        "farsa_logistic([1 NaN; 0 1], 1:2)": "row 1, column 2",
        "farsa(loss, -1)": "must not be negative",
        "farsa(loss, [1 2 3])": "lambda has 3 entries",
        "farsa(loss, 1, struct('tolerence', 1))": "no option tolerence",
        "farsa_options('xi', 2)": "xi must be between 0 and 1",
        "farsa(handle, 1)": "needs options.x0",
    }
    code = """options = farsa_options(); loss = farsa_least_squares(eye(2), [3 -4]);
        handle = @(x) deal(sum((x - [3; -4]) .^ 2) / 2, x - [3; -4]);
        x = farsa(handle, 1, struct('x0', [0 0]));
        [~, a] = farsa(loss, 1, farsa_options('maximum_iteration', 1));
        [~, b] = farsa(loss, 1, farsa_options('max_time', 0));
        [~, c] = farsa(farsa_smooth(1, @(x) x ^ 2, @(x) 5), 1);
        statuses = [a.status, b.status, c.status]; save -v7 out.mat options x statuses
    """
    code += "".join(f"try, {call}; catch problem, disp(problem.message); end\n" for call in calls)
    printed, saved = octave(code, tmp_path), mc.load(tmp_path / "out")
    assert [message for message in calls.values() if message not in printed] == []
    assert mc.farsa_options(saved.options) == mc.farsa_options()
    assert saved.options.keys() == mc.farsa_options().keys()
    assert saved.x.ravel() == pytest.approx([2, -3])
    assert saved.statuses.tolist() == [[1, 2, 3]]


def test_the_code_has_none_of_octaves_extensions():
    extensions = re.compile(
        r'[#"!]|\+=|-=|\*=|\+\+|\*\*|\bend(if|for|while|function|_\w+)\b|\b(printf|rows|columns)\('
    )
    files = [*Path(mc.twin_path()).rglob("*.m"), *EXAMPLES.glob("*.m")]
    assert len(files) > 20
    for file in files:
        assert not extensions.search(file.read_text()), file


@pytest.mark.parametrize("name", ["matlab_logistic", "matlab_custom_loss"])
def test_examples_print_the_same_in_both_languages(name, tmp_path, capsys):
    runpy.run_path(str(EXAMPLES / f"{name}.py"))
    assert capsys.readouterr().out == octave(f"run('{EXAMPLES / name}.m')", tmp_path)
