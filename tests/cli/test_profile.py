"""`farsa -p`, against the log and the summary of the authors' program."""

import re
from pathlib import Path

import numpy as np
import pytest
from sklearn import metrics

import farsa
from farsa.cli.profile import main
from farsa.io.profile.options import read_profile


@pytest.fixture
def run(shared, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, **keys):
        keys = {"data_file": shared / "datasets/diabetes.xz", "output_file": "out.txt"} | keys
        lines = ["=====", "// a comment", *(f"{key} :  {value}" for key, value in keys.items())]
        Path("run.profile").write_text("\n".join(lines))
        return main(["-p", "run.profile", *arguments]), *capsys.readouterr()

    return run


def test_summary_lines(run):
    status, out, _ = run()
    lines = out.splitlines()
    assert status == 0
    assert lines[0] == "Objective function value: 0.609127"
    assert re.fullmatch(r"Iteration: 1\d", lines[1])
    assert re.fullmatch(r"Error: \d\.\d\de-\d\d", lines[2])
    assert lines[3] == "Target tolerance: 1.67e-05"
    assert re.fullmatch(r"Run time: \d+\.\d{6} seconds", lines[4])
    assert out in Path("out.txt").read_text()


def test_the_table_has_the_characters_of_the_authors(run, shared):
    assert run(print_level=4)[:2] == (0, "")
    theirs = (shared / "reference/farsa-2.0/diabetes.log").read_text().splitlines()
    assert Path("out.txt").read_text().splitlines()[2:12] == theirs[:10]


@pytest.mark.parametrize(
    ("level", "printed", "written"),
    [(0, False, False), (1, True, False), (2, True, True), (3, True, False), (5, True, True)],
)
def test_print_levels(run, level, printed, written):
    _, out, _ = run(print_level=level)
    assert (bool(out), Path("out.txt").exists()) == (printed, written)


def test_csv_row(run):
    header, row = run("-n", "pima", print_level=3)[1].splitlines()
    row = dict(zip(header.split(", "), row.split(", "), strict=True))
    assert (row["problem"], row["beta_iter"], float(row["zero_perc"])) == ("pima", "3", 0)
    assert int(row["iter"]) == 3 + int(row["phi_iter"])


def test_exit_statuses(run):
    assert run(maximum_iteration=2)[0] == 1
    assert run(max_time=0)[0] == 2
    assert run(tolerance=0)[0] == 4
    assert main(["-n", "pima"]) == 3


@pytest.mark.parametrize("solver", [0, 1, 2])
@pytest.mark.parametrize("kind", [1, 2])
def test_final_x_and_scores(run, shared, dataset, kind, solver):
    file, (X, y) = shared / "datasets/heart_scale.xz", dataset("heart_scale")
    keys = {"objective_function_type": kind, "sub_problem_solver": solver, "print_level": 5}
    keys |= {"lambda_coefficient": 3, "nV_max_allow": "1E7", "print_final_x": 1, "do_test": 1}
    status, out, _ = run(data_file=file, test_data_file=file, **keys)
    x = np.array(Path("out.txt").read_text().split("x_final:")[1].split(), float)
    loss = farsa.Logistic if kind == 1 else farsa.LeastSquares
    assert status == 0
    assert x == pytest.approx(farsa.solve(loss(X, y), 3 / len(y), tol=1e-12).x, abs=1e-3)
    for name in ("accuracy", "precision", "recall", "f1"):
        score = getattr(metrics, f"{name}_score")(y, np.sign(X @ x))
        assert f"{name.capitalize()}: {score:f}" in out


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"eta": "0,5"}, "line 5: eta must be a number"),
        ({"xi": 2}, "line 5: xi must be below 1"),
        ({"lambda": "nan"}, "lambda must be a finite number"),
        ({"term_type": 3}, "term_type must be a whole number from 1 to 2"),
        ({"data_file": ""}, "no line `data_file"),
        ({"data_file": "absent"}, "absent: No such file"),
        ({"data_format": "csv"}, "must be libsvm"),
        ({"do_test": 1}, "no line `test_data_file"),
        ({"output_file": "run.profile"}, "would overwrite"),
        ({"output_file": "absent/out.txt"}, "cannot be created"),
    ],
)
def test_bad_profiles(run, keys, message):
    status, out, error = run(**keys)
    assert (status, out) == (3, "")
    assert message in error


def test_a_misspelt_key_is_named(run):
    assert "line 5: the unknown key lamda" in run(lamda=1)[2]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_profiles_as_people_save_them(tmp_path, encoding):
    text = "Lambda:1E-2 // small\r\n\r\n\tdata_file\t: C://my data.txt \r\n//eta: 0.3\r\n"
    (tmp_path / "p").write_bytes(text.encode(encoding))
    profile = read_profile(tmp_path / "p")
    assert (profile["lambda"], profile["data_file"]) == (0.01, "C://my data.txt")
    assert profile["eta"] == 0.01
