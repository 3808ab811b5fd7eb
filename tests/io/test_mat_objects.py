"""Tables, categoricals and strings in .mat files: MATLAB's own, and those that mat-io writes."""

import importlib.util
import json
import warnings

import h5py
import numpy as np
import pandas as pd
import pytest

import matlab_compat as mc
from farsa import cli
from farsa.io.mat import objects, read_mat

RANDOM = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "dose": RANDOM.standard_normal(40),
        "site": pd.Categorical(RANDOM.choice(["north", "east", "süd"], 40)),
        "sex": RANDOM.choice(["f", "m"], 40),
        "smokes": RANDOM.random(40) < 0.5,
        "outcome": pd.Categorical(RANDOM.choice(["ill", "well"], 40)),
    }
)


def write(path, version="v7", **variables):
    with warnings.catch_warnings(action="ignore"):  # it sets an option that pandas has deprecated
        import matio

        matio.save_to_mat(str(path), variables, version=version)
    return path


@pytest.mark.filterwarnings("ignore:.*cannot be read")
def test_files_that_matlab_wrote(shared):
    S = mc.load(shared / "datasets/mat/tables_v7")
    assert S.table_numeric.to_dict("list") == {"Var1": [1.1, 2.2, 3.3], "Var2": [4.4, 5.5, 6.6]}
    assert S.table_strings.Var1.tolist() == ["apple", "banana", "cherry"]
    assert S.table_from_cell.Var1[1] == "text"
    assert S.table_row_names.index.tolist() == ["R1", "R2", "R3"]
    assert S.cat_ordered.categories.tolist() == ["small", "medium", "large"]
    assert S.cat_missing.codes.tolist() == [0, -1, 1, 2]
    assert S.cat_array.tolist() == [["low", "medium"], ["high", "low"]]
    S = mc.load(shared / "datasets/mat/string_v7")
    assert (S.string_scalar, S.string_empty, S.string_array[1, 0]) == ("Hello", "", "Date")


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_objects_inside_structs_and_cells(tmp_path, version):
    cell = np.empty((1, 2), object)
    cell[0, 0], cell[0, 1] = np.ones((1, 1)), FRAME.site.array
    file = write(tmp_path / "a.mat", version, s={"T": FRAME, "n": np.eye(2)}, c=cell)
    S = mc.load(file)
    assert S.s.T.to_dict("list") == FRAME.to_dict("list")
    assert (S.c[0, 1].tolist(), S.s.n.tolist()) == (FRAME.site.tolist(), [[1, 0], [0, 1]])


def test_a_table_fits_as_its_csv_does(tmp_path, capsys, monkeypatch):
    def run(line):
        assert cli.main([*line.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("a.csv", index=False)
    write("a.mat", T=FRAME)
    options = "--target outcome --intercept --lambda 0.001"
    facts = run(f"fit a.mat {options} --save model.json")
    assert facts["matrix"] == "T"
    assert facts["objective"] == pytest.approx(run(f"fit a.csv {options}")["objective"])
    labels = run("predict model.json a.csv")["predictions"]
    assert len(labels) == 40 and len({json.dumps(label) for label in labels}) > 1


def test_a_categorical_y_is_fitted_and_not_the_vector_beside_it(tmp_path, capsys):
    X, y = RANDOM.standard_normal((40, 3)), FRAME.outcome.array
    write(tmp_path / "a.mat", X=X, y=y, w=np.sign(X[:, :1]))
    mc.save(tmp_path / "b", X=X, y=y.codes)
    found = []
    for name in ("a.mat", "b.mat"):
        assert cli.main(["fit", str(tmp_path / name), "--json"]) == 0
        found.append(json.loads(capsys.readouterr().out))
    assert (found[0]["target"], found[0]["objective"]) == ("y", found[1]["objective"])


def test_a_failing_decoder_costs_only_the_objects(tmp_path, monkeypatch):
    file = write(tmp_path / "a.mat", T=FRAME, X=np.eye(2))
    assert list(mc.load(file, "X")) == ["X"]  # with no warning, and no decoder
    faults = {"import os; os.abort()": "crashed", "import time; time.sleep(60)": "does not end"}
    monkeypatch.setattr(objects, "DECODER", tmp_path / "decoder.py")
    for program, words in faults.items():
        (tmp_path / "decoder.py").write_text(program)
        monkeypatch.setattr(objects, "STARTING_SECONDS", 0 if "sleep" in program else 60)
        with pytest.warns(UserWarning, match=rf"T is a MATLAB object \(table\).*{words}"):
            found = read_mat(file)
        assert (found["T"], found["X"].trace()) == (None, 2)
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
    with pytest.warns(UserWarning, match="install farsa's extra `mat`"):
        read_mat(file)


def test_an_object_may_not_lead_to_another_file(tmp_path):
    file = write(tmp_path / "a.mat", "v7.3", T=FRAME)
    with h5py.File(file, "r+") as opened:
        opened["#refs#/away"] = h5py.ExternalLink(str(tmp_path / "other.h5"), "/")
    with pytest.raises(ValueError, match="away is a link"):
        read_mat(file)


def test_appending_does_not_convert_an_object(tmp_path):
    file = write(tmp_path / "a.mat", "v7.3", T=FRAME)
    with pytest.raises(ValueError, match="would convert it to version 7 and change T"):
        mc.save(file, "-append", B=1.0)
