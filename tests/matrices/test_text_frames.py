"""Dataframes with text columns in the losses, and the names that results then know."""

import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib.figure import Figure

import farsa
from farsa import plots
from farsa.io import Model, read_model, write_model

RANDOM, N = np.random.default_rng(0), 200
FRAME = pd.DataFrame(
    {
        "size": 1000 * RANDOM.standard_normal(N),
        "sex": RANDOM.choice(["f", " m"], N),
        "ward": RANDOM.choice(np.array(["east", "north", None]), N),
        "flag": RANDOM.random(N) < 0.5,
    }
)
NAMES = ["size", "sex=m", "ward=(missing)", "ward=east", "ward=north", "flag"]
INDICATORS = [FRAME.sex == " m", FRAME.ward.isna(), FRAME.ward == "east", FRAME.ward == "north"]
X = np.column_stack([FRAME["size"], *INDICATORS, FRAME.flag])
Y = X[:, 0] / 200 + X[:, 1] - 2 * X[:, 4] + RANDOM.standard_normal(N) / 10
FORMS = {
    "pandas": lambda: FRAME,
    "objects": lambda: FRAME.astype({"sex": object, "ward": object}),
    "categories": lambda: FRAME.astype({"sex": "category", "ward": "category"}),
    "arrow": lambda: FRAME.convert_dtypes(dtype_backend="pyarrow"),
    "polars": lambda: pl.from_pandas(FRAME),
    "enum": lambda: pl.from_pandas(FRAME).cast(
        {"sex": pl.Categorical, "ward": pl.Enum(["north", "unused", "east"])}
    ),
    "dask": lambda: dd.from_pandas(FRAME, npartitions=3),
}


def loss_of(given):
    return farsa.LeastSquares(given, Y, intercept=True, standardize=True)


@pytest.mark.parametrize("form", FORMS)
def test_every_frame_gives_the_fit_and_the_model(form, tmp_path):
    loss, expected = loss_of(FORMS[form]()), farsa.solve(loss_of(X), 2.0, tol=1e-10)
    result = farsa.solve(loss, 2.0, tol=1e-10)
    assert result.feature_names == NAMES and loss.encoding.groups.tolist() == [0, 1, 2, 2, 2, 3]
    assert result.x == pytest.approx(expected.x, abs=1e-5)
    write_model(tmp_path / "m", Model.from_result(loss, result))
    rows = FRAME if form == "dask" else FORMS[form]()
    predicted = read_model(tmp_path / "m").predict(rows[list(rows.columns)[::-1]])
    assert predicted == pytest.approx(X @ result.x + result.intercept)


@pytest.mark.parametrize("convert", [pd.DataFrame, lambda f: dd.from_pandas(f, npartitions=2)])
def test_many_levels(convert):
    codes = np.arange(N) // 5  # each partition has its own
    frame = pd.DataFrame({"shop": [f"s{code:02}" for code in codes]})
    loss = farsa.LeastSquares(convert(frame), 1.0 * codes)
    assert loss.encoding.is_sparse
    assert farsa.solve(loss, 0.0).x == pytest.approx(np.arange(40), abs=1e-4)


def test_ids_typos_gaps_and_new_levels():
    with pytest.warns(UserWarning, match="'id' has 200 different texts.*make it categorical"):
        loss = loss_of(FRAME.assign(id=[f"p{k}" for k in range(N)]))
    model = Model.from_result(loss, farsa.solve(loss, 2.0))
    with pytest.warns(UserWarning, match="'ward' has levels that the model has not seen.*'west'"):
        assert np.isfinite(model.predict(FRAME.assign(ward="west"))).all()
    with pytest.raises(ValueError, match=r"'1\.o' at row 2, column 4 \('dose'\)"):
        loss_of(FRAME.assign(dose=["1", "2", "1.o", "3"] * 50))
    with pytest.raises(ValueError, match=r"NaN at row 1, column 4 \('dose'\); drop such rows"):
        loss_of(FRAME.assign(dose=[1, None] * 100))


def test_printing_names_the_chosen_features():
    cv = farsa.cross_validate(loss_of(FRAME), n_lams=30)
    assert cv.feature_names == cv.path.feature_names == cv.result_1se.feature_names == NAMES
    for each in (cv, cv.path, cv.result_min, pickle.loads(pickle.dumps(cv))):
        assert all(name in repr(each) for name in ("size", "sex=m", "ward=north"))
        assert "array" not in str(each) and len(str(each).splitlines()) < 15
    assert str(cv.result_min).splitlines()[4].split()[0] == "size"  # by standardised size
    wide = farsa.solve(farsa.LeastSquares(np.eye(500), np.arange(500.0)), 0.5)
    assert wide.feature_names is None and "x[499]" in str(wide) and "and 484 more" in str(wide)


def test_a_path_in_standardised_units():
    path = farsa.path(loss_of(FRAME), n_lams=5)
    for standardized, first in [(False, "ward=north"), (True, "size"), (X.std(axis=0), "size")]:
        ax = plots.coefficient_path(path, standardized=standardized, ax=Figure().subplots())
        assert ax.get_legend().get_texts()[0].get_text() == first
    assert ax.lines[1].get_ydata() == pytest.approx(path.x[:, 0] * X[:, 0].std())
    with pytest.raises(ValueError, match="standardize=True"):
        plots.coefficient_path(farsa.path(farsa.LeastSquares(X, Y), n_lams=2), standardized=True)
