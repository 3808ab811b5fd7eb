"""`farsa check`: it accepts right answers, and names what is wrong with the others."""

import json

import numpy as np
import pytest
from programs import run_program

import farsa
import matlab_compat as mc
from farsa import cli
from farsa.checking import cross_check
from farsa.checking.outputs import PRINTED, Output
from farsa.cli import profile
from farsa.result import Record

FACTORS = {"2": [2, 0.5], "N": [270, 1 / 270], "2N": [1 / 540]}


@pytest.fixture
def check(shared, capsys):
    def check(name, output, *options):
        capsys.readouterr()
        data = shared / "datasets" / f"{name}.xz"
        return cli.main(["check", *map(str, [data, output, *options])]), "".join(
            capsys.readouterr()
        )

    return check


@pytest.fixture
def heart(dataset):
    loss = farsa.Logistic(*dataset("heart_scale"))
    return loss, lambda factor=1: farsa.solve(loss, factor / 270, tol=1e-10).x


@pytest.fixture
def report(shared, tmp_path):
    def report(name, **keys):
        keys |= {"data_file": shared / "datasets" / f"{name}.xz", "output_file": tmp_path / "out"}
        (tmp_path / "p").write_text("".join(f"{key}: {value}\n" for key, value in keys.items()))
        profile.main(["-p", str(tmp_path / "p")])
        return tmp_path / "out"

    return report


def test_the_authors_log_is_accepted_but_not_with_a_changed_row(check, shared, tmp_path):
    log = shared / "reference/farsa-2.0/diabetes.log"
    assert check("diabetes", log)[0] == 0
    (tmp_path / "log").write_text(log.read_text().replace("6.48912e-01", "6.49912e-01"))
    status, out = check("diabetes", tmp_path / "log", "--json")
    assert (status, json.loads(out)["first_difference"]["iteration"]) == (1, 4)
    assert (
        "lambda off by 2: theirs is ours divided by 2"
        in check("diabetes", log, "--lambda", 2 / 768)[1]
    )


@pytest.mark.parametrize(
    "name",
    ["australian_scale", "colon-cancer", "german.numer", "mushrooms", "sonar_scale", "svmguide3"],
)
def test_rounding_is_not_held_against_the_authors_logs(shared, dataset, name):
    log = json.loads((shared / "reference/farsa-2.0" / f"{name}.json").read_text())
    history = [Record(**{k: v for k, v in r.items() if k != "iteration"}) for r in log["history"]]
    theirs = Output(name, objective=log["final_objective"], history=history, precision=PRINTED)
    assert cross_check(farsa.Logistic(*dataset(name)), log["lam"], theirs).ok


@pytest.mark.parametrize(("name", "factor"), [(n, f) for n in FACTORS for f in FACTORS[n]])
def test_lambda_off_by_a_usual_factor(heart, check, report, name, factor):
    loss, solution = heart
    (cause,) = cross_check(loss, 1 / 270, solution(factor)).causes
    assert cause.startswith(f"lambda off by {name}:")
    assert ("times ours" in cause) == (factor > 1)
    if name != "2N":  # six digits do not tell so small a lambda from its double
        status, out = check("heart_scale", report("heart_scale", lambda_coefficient=factor))
        assert (status, cause in out) == (1, True)


def test_other_causes(heart):
    loss, solution = heart

    def causes(x):
        found = cross_check(loss, 1 / 270, x)
        assert not found.ok
        assert found.their_objective - found.our_objective <= found.their_gap
        return [cause.split(":")[0] for cause in found.causes]

    assert causes(-solution()) == ["flipped labels"]
    assert causes(-solution(2)) == ["flipped labels", "lambda off by 2"]
    assert causes(solution(7)) == ["another lambda"]
    assert causes(np.random.default_rng(0).permutation(solution())) == []
    sparse = cross_check(loss, 1 / 270, solution(20))
    assert (
        sparse.only_ours == np.flatnonzero((solution() != 0) & (solution(20) == 0)).tolist() != []
    )


@pytest.mark.parametrize("name", ["heart_scale", "diabetes"])
@pytest.mark.parametrize("intercept", [False, True])
def test_only_one_side_standardises(dataset, name, intercept):
    losses = [farsa.Logistic(*dataset(name), intercept=intercept, standardize=s) for s in (0, 1)]
    for ours, theirs, cause in [(*losses, "standardised"), (*losses[::-1], "unstandardised")]:
        fit = farsa.solve(theirs, 0.02, tol=1e-9)
        (found,) = cross_check(ours, 0.02, np.append([fit.intercept] * intercept, fit.x)).causes
        assert found.startswith(cause)


@pytest.mark.parametrize("bias", [1, 0.5])
def test_a_penalised_intercept(dataset, check, tmp_path, bias):
    farsa.write_libsvm(tmp_path / "data", *dataset("heart_scale"))
    run_program("liblinear-train", "-s", 6, "-e", 1e-6, "-B", bias, "data", "model", cwd=tmp_path)
    assert "penalised intercept" in check("heart_scale", tmp_path / "model", "--intercept")[1]


def test_options_from_python(heart):
    loss, solution = heart
    options = mc.farsa_options(x0=solution(9), print_level=0)
    run = farsa.solve(loss, 1 / 270, x0=options.x0, method="farsa-reference")
    theirs = Output("theirs", run.x, history=run.history)
    assert cross_check(loss, 1 / 270, theirs, options=options).ok
    assert not cross_check(loss, 1 / 270, theirs, options=mc.farsa_options()).ok
    with pytest.raises(ValueError, match="'tolerence'"):
        cross_check(loss, 1 / 270, run.x, options={"tolerence": 1})


@pytest.mark.parametrize("keys", [{}, {"print_level": 4}, {"print_final_x": 1}])
def test_a_reference_that_stopped_early(check, report, keys):
    for name, limit in (("breast-cancer", 1000), ("heart_scale", 3)):
        status, out = check(name, report(name, maximum_iteration=limit, **keys))
        assert (status, "stopped early" in out, "lambda" in out) == (1, True, False)


def test_options_come_from_a_profile(check, report, tmp_path):
    out = report("heart_scale", print_level=4, TRradiusBeta=0.5)
    assert "iteration 1:" in check("heart_scale", out)[1]
    assert check("heart_scale", out, "--profile", tmp_path / "p")[0] == 0


@pytest.mark.parametrize(
    ("options", "verdict"),
    [
        ("-s 6 -e 1e-8", "they agree"),
        ("-s 6 -e 1e-8 -B 1", "they agree"),
        ("-s 6 -e 0.05", "stopped early"),
        ("-s 6 -e 1e-6 -c 0.5", "lambda off by 2"),
        ("-s 0", "not L1R_LR"),
    ],
)
def test_liblinear_models(dataset, tmp_path, capsys, options, verdict):
    X, y = dataset("heart_scale")
    farsa.write_libsvm(tmp_path / "data", X, 1 * (y != y[0]))  # LIBLINEAR's +1 is then the label 0
    run_program("liblinear-train", *options.split(), "data", "model", cwd=tmp_path)
    status = cli.main(["check", str(tmp_path / "data"), str(tmp_path / "model")])
    assert (verdict in capsys.readouterr().out, status) == (True, verdict != "they agree")


def test_solution_files(heart, check, dataset, tmp_path):
    x = heart[1]()
    np.savetxt(tmp_path / "column", x, header="the solution")
    np.savetxt(tmp_path / "row", [x], delimiter=",", encoding="utf-16")
    mc.save(tmp_path / "two", first=-x, second=x[None, :])
    assert (
        check("heart_scale", tmp_path / "column")[0]
        == check("heart_scale", tmp_path / "row")[0]
        == 0
    )
    assert check("heart_scale", tmp_path / "two.mat", "--variable", "second")[0] == 0
    assert "--variable" in check("heart_scale", tmp_path / "two.mat")[1]
    assert "13 numbers, but the problem has 8" in check("diabetes", tmp_path / "row")[1]
    (tmp_path / "row").write_text("1\nNaN\n")
    assert "line 2: 'NaN' is not a finite" in check("diabetes", tmp_path / "row")[1]

    X, y = dataset("heart_scale")
    B, info = mc.lassoglm(X, y > 0, "binomial", Lambda=0.02)
    mc.save(tmp_path / "fit", B=B, FitInfo=info)
    options = "--lambda", 0.02, "--standardize", "--intercept"
    assert check("heart_scale", tmp_path / "fit.mat", *options)[0] == 0
    assert check("heart_scale", tmp_path / "fit.mat", *options[:-1])[0] == 2


def test_data_in_a_mat_file_and_the_profile_route(heart, shared, tmp_path):
    mc.save(tmp_path / "x", x=heart[1]())
    data = shared / "datasets/mat/heart_scale.mat"
    assert cli.main(["check", str(data), str(tmp_path / "x.mat")]) == 0
    (tmp_path / "p").write_text(f"data_file: {shared}/datasets/diabetes.xz\nmaximum_iteration: 1")
    assert cli.main(["-p", str(tmp_path / "p")]) == 1
