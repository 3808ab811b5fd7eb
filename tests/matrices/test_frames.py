"""Dataframes with columns of several types, against the same numbers in an array."""

import tracemalloc

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.base import clone

import farsa
import matlab_compat as mc
from farsa import estimators
from farsa.io import Model
from farsa.matrices import as_matrix

RANDOM = np.random.default_rng(0)
TYPES = [bool, "u1", "i8", "f4", "f8", object, "category", "boolean", "Int64", "Float32"]
TYPES += ["bool[pyarrow]", "double[pyarrow]", pd.SparseDtype(bool), pd.SparseDtype("f4", 0)]
TYPES += [pd.SparseDtype(int, 0), pd.SparseDtype(float, 1), pd.SparseDtype(float, np.nan)]


def peak_bytes(function):
    tracemalloc.start()
    try:
        return function(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@settings(max_examples=60)
@given(st.lists(st.sampled_from(TYPES), min_size=1, max_size=4), st.integers(0, 8))
def test_every_mixture_of_types_gives_the_same_numbers(types, sparse_columns):
    types = types + [pd.SparseDtype(float, 0)] * sparse_columns
    A = 1.0 * (np.random.default_rng(len(types)).random((9, len(types))) < 0.3)
    frame = pd.DataFrame(A, index=[5] * 9).astype(dict(enumerate(types)))
    frame.columns = ["same"] * len(types)
    entries = as_matrix(frame, "X").explicit()
    assert np.array_equal(entries.toarray() if sp.issparse(entries) else entries, A)


def test_no_digit_is_lost_between_types():
    frame = pd.DataFrame({"a": np.float32([0.5]), "b": np.int32([2**24 + 1]), "c": [True]})
    assert as_matrix(frame, "X").explicit().tolist() == [[0.5, 2**24 + 1, 1]]


@pytest.mark.parametrize("flag", [bool, "boolean", object])
def test_a_column_of_flags_costs_one_copy_and_no_objects(flag):
    A = RANDOM.standard_normal((2000, 100))
    A[:, -1] = A[:, -1] > 0
    frame, y = pd.DataFrame(A).astype({99: bool}).astype({99: flag}), A[:, -1] + A[:, 0]
    loss, peak = peak_bytes(lambda: farsa.LeastSquares(frame, y))
    assert peak < 1.5 * A.nbytes  # an array of objects takes four times as much
    assert farsa.solve(loss, 1e-3).x[[0, 99]] == pytest.approx([1, 1], abs=1e-4)


@pytest.fixture(scope="module", params=["all sparse", "beside a dense column"])
def dummies(request):
    """A frame, the same as an array, and a response."""
    levels, age = RANDOM.integers(0, 100, 10_000), RANDOM.standard_normal(10_000)
    frame = pd.get_dummies(pd.Series(levels), prefix="level", sparse=True)
    A = 1.0 * (levels[:, None] == np.arange(100))
    if request.param != "all sparse":
        frame, A = frame.assign(age=age), np.c_[A, age]
    return frame, A, 3.0 * (levels < 5) + age


def test_a_sparse_frame_stays_sparse(dummies):
    frame, A, y = dummies
    loss, peak = peak_bytes(lambda: farsa.LeastSquares(frame, y))
    assert peak < A.nbytes / 4
    result, expected = (farsa.solve(each, 50, tol=1e-10) for each in (loss, type(loss)(A, y)))
    assert result.x == pytest.approx(expected.x, abs=1e-6)
    for names in (None, list(frame.columns)):
        model = Model.from_result(loss, result, feature_names=names)
        assert model.predict(frame) == pytest.approx(A @ result.x)
    B, peak = peak_bytes(lambda: mc.lasso(frame, y, Lambda=0.05)[0])
    assert peak < A.nbytes / 2
    assert pytest.approx(mc.lasso(A, y, Lambda=0.05)[0], abs=1e-3) == B


@pytest.mark.parametrize(
    ("estimator", "lazy"),
    [(estimators.Lasso(0.005), True), (estimators.LogisticRegression(), False)],
)
def test_it_stays_sparse_in_the_estimators(dummies, estimator, lazy):
    frame, A, y = dummies
    X, y = dd.from_pandas(frame, npartitions=1) if lazy else frame, 1 * (y > 1)
    expected = clone(estimator).fit(A, y).predict(A)
    fitted = clone(estimator)
    clone(estimator).fit(X, y)  # what Dask imports on first use would count below
    predicted, peak = peak_bytes(lambda: np.asarray(fitted.fit(X, y).predict(X)))
    assert peak < 0.6 * A.nbytes
    assert predicted == pytest.approx(expected, abs=1e-3)
    assert fitted.feature_names_in_.tolist() == list(frame.columns)
    with pytest.raises(ValueError, match="feature names should match"):
        fitted.predict(X[list(frame.columns[::-1])])


@pytest.mark.parametrize("sparse_columns", [0, 9])
@pytest.mark.parametrize(
    ("column", "message"),
    [
        (pd.array([1, None, 0], "Int64"), "NaN at row 1, column 1"),
        (pd.array([True, None, False], "bool[pyarrow]"), "NaN at row 1, column 1"),
        (pd.Categorical([1, 2, None]), "NaN at row 2, column 1"),
        (pd.arrays.SparseArray([1, np.nan, 2]), "NaN at row 1, column 1"),
        (np.array([1, 2, "3"], object), "'3' at row 2, column 1"),
        (["1", "2", "3"], "'1' at row 0, column 1"),
        (pd.date_range("2020", periods=3), r"Timestamp.* at row 0, column 1"),
        ([1j, 2, 3], "1j at row 0, column 1"),
    ],
)
def test_what_is_no_number_is_named_with_its_place(column, message, sparse_columns):
    zeros = {f"z{k}": pd.arrays.SparseArray([0, 0, 0]) for k in range(sparse_columns)}
    frame = pd.DataFrame({"flag": [True, False, True], "bad": column, **zeros})
    with pytest.raises(ValueError, match=message):
        farsa.LeastSquares(frame, [1, 2, 3])
