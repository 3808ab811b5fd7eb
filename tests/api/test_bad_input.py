"""Each fault gets a ValueError that names the argument and the place."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from oracles import STORAGES, generate
from scipy.sparse.linalg import aslinearoperator

import farsa

X, Y, LABELS = generate(rows=12, columns=20)


def changed(array, place, value):
    array = np.array(array, type(value) if isinstance(value, float) else object)
    array[place] = value
    return array


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize(
    ("value", "word"), [(np.nan, "NaN"), (-np.inf, "infinity"), (1e200, "1e\\+200")]
)
@pytest.mark.parametrize("loss", [farsa.Logistic, farsa.LeastSquares, farsa.Multinomial])
@pytest.mark.parametrize("intercept", [True, False])
def test_unusable_entries(storage, value, word, loss, intercept):
    with pytest.raises(ValueError, match=f"X has {word} at row 7, column 3"):
        loss(STORAGES[storage](changed(X, (7, 3), value)), LABELS, intercept=intercept)


def spoiled(storage, attribute, place, value):
    matrix = storage(X)
    getattr(matrix, attribute)[place] = value
    return matrix


@pytest.mark.parametrize(
    ("data", "y", "message"),
    [
        (X, LABELS[:-1], "y has 11 entries, but X has 12 rows"),
        (X, np.ones((6, 2)), r"a vector, but has shape \(6, 2\)|y has 6 rows, but X has 12"),
        (X, changed(LABELS, 4, np.nan), "y has NaN at index 4"),
        (X, changed(LABELS, 4, None), "None at index 4"),
        (X[:0], LABELS[:0], "X has no rows"),
        (X[:, :0], LABELS, "X has no columns"),
        (X[:, 0], LABELS, "X must be a matrix"),
        (X + 1j, LABELS, "X must hold real numbers"),
        (sp.csr_matrix(X + 1j), LABELS, "X must hold real numbers"),
        (X * 1e-200, LABELS, "column 0: rescale"),
        ([[1, 2], [3]], [0, 1], "X is not a rectangular array"),
        (pd.DataFrame(changed(X, (2, 5), "n/a")), LABELS, "'n/a' at row 2, column 5"),
        (
            np.ma.masked_invalid(changed(X, (1, 2), np.nan)),
            LABELS,
            "masked entry at row 1, column 2",
        ),
        (spoiled(sp.csr_matrix, "indices", -1, 20), LABELS, "index 20, outside 0 to 19, in row 11"),
        (spoiled(sp.csr_matrix, "indices", 0, -1), LABELS, "index -1, outside 0 to 19, in row 0"),
        (spoiled(sp.csc_matrix, "indices", 0, 10**9), LABELS, "outside 0 to 11, in column 0"),
        (spoiled(sp.csr_matrix, "indptr", 3, 10**9), LABELS, "indptr .* at index 3"),
        (spoiled(sp.csr_matrix, "indptr", -1, 10**9), LABELS, "indptr .* at index 12"),
        (spoiled(sp.coo_matrix, "row", 5, 10**9), LABELS, "in the row of entry 5"),
        (spoiled(sp.bsr_matrix, "indices", 0, 10**9), LABELS, "in block row 0"),
    ],
)
@pytest.mark.parametrize("loss", [farsa.Logistic, farsa.LeastSquares])
def test_bad_data(data, y, message, loss):
    with pytest.raises(ValueError, match=message):
        loss(data, y)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: farsa.Logistic(X, np.full(12, 3)), "two classes, but has 1: 3"),
        (lambda: farsa.Logistic(X, list("abc") * 4), "has 3: 'a', 'b', 'c'"),
        (lambda: farsa.Logistic(X, changed(LABELS, 0, "a")), "mixes numbers and strings"),
        (lambda: farsa.LeastSquares(X, Y * 1e200), "y reaches .* rescale"),
        (lambda: farsa.LeastSquares(X, Y, save_hessian="yes"), "save_hessian must be"),
        (lambda: farsa.Quadratic(X, Y), "A must be square"),
        (lambda: farsa.Quadratic(np.eye(3), [1, 2]), "b has 2 entries, but A has 3 rows"),
        (lambda: farsa.Quadratic([[1, 2], [0, 1]], [1, 2]), "symmetric.* row 0, column 1"),
        (lambda: farsa.Quadratic(sp.csr_matrix([[1, 2], [0, 1]]), [1, 2]), "A must be symmetric"),
        (lambda: farsa.Quadratic(sp.diags([1, np.nan]), [1, 2]), "A has NaN at row 1, column 1"),
        (lambda: farsa.Quadratic(np.diag([1, -1]), [1, 2]), "semidefinite.* row 1"),
        (lambda: farsa.Smooth(0, sum, sum), "n must be a whole number"),
        (lambda: farsa.Smooth(2, sum, 3), "gradient must be a function"),
        (lambda: farsa.solve(farsa.Smooth(2, sum, sum), 1), "gradient returned has 1 entries"),
        (lambda: farsa.solve(farsa.Smooth(2, abs, abs), 1), "value must return one number"),
        (lambda: farsa.solve(farsa.Smooth(2, sum, abs), 1, gap_tol=1e-3), "gap_tol needs"),
        (lambda: farsa.solve(X, 1), "loss must be"),
        (lambda: farsa.Poisson(X, Y), "y must not be negative.* at index"),
        (lambda: farsa.Poisson(X, 0 * Y, intercept=True), "intercept has no best value"),
        (lambda: farsa.Poisson(X, abs(Y), offset=np.full(12, 800)), "overflows"),
        (lambda: farsa.Multinomial(X, np.ones(12)), "classes, but has 1"),
        (lambda: farsa.Multinomial(X, LABELS, offset=Y), "offset has shape"),
        (lambda: farsa.Logistic(X, LABELS, weights=-abs(Y)), "weights must not be negative"),
        (lambda: farsa.Logistic(X, LABELS, weights=0 * Y), "weights are all zero"),
        (lambda: farsa.Logistic(X, LABELS, offset=Y[1:]), "offset has 11 entries"),
        (lambda: farsa.Logistic(X, LABELS, intercept="yes"), "intercept must be True or False"),
        (lambda: farsa.LeastSquares(aslinearoperator(X), Y, standardize=True), "LinearOperator"),
        (lambda: farsa.InverseCovariance([[1, 2], [0, 1]]), "S must be symmetric"),
        (lambda: farsa.solve(farsa.InverseCovariance(np.diag([1, 0])), 0), "no minimum: at row 1"),
        (lambda: farsa.solve(farsa.InverseCovariance(np.eye(2)), 1, x0=-np.eye(2)), "x0"),
        (
            lambda: farsa.solve(farsa.InverseCovariance([[1]]), farsa.GroupNorm(1, [[0]])),
            "GroupNorm cannot be combined with InverseCovariance",
        ),
        (lambda: farsa.L1(1, l2=np.inf), "l2 must not be"),
        (lambda: farsa.GroupNorm(1, [0, 1], p=0.5), "p must be"),
        (lambda: farsa.GroupNorm(1, [0, np.nan]), "groups has NaN at index 1"),
        (lambda: farsa.GroupNorm(1, [0, 1], weights=[1]), "there are 2 groups"),
        (lambda: farsa.GroupNorm(1, ["a", "b"], weights={"a": 1}), "label 'b'"),
        (
            lambda: farsa.solve(farsa.Logistic(X, LABELS), farsa.GroupNorm(1, [0, 1])),
            "groups has 2 entries",
        ),
    ],
)
def test_bad_losses(build, message):
    with pytest.raises(ValueError, match=message):
        build()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"penalty": -1}, "lambda must not be negative.* -1"),
        ({"penalty": np.nan}, "lam is NaN"),
        ({"penalty": changed(np.ones(20), 6, -2.0)}, "-2 at index 6"),
        ({"penalty": np.ones(19)}, "19 entries, but the loss has 20 variables"),
        ({"penalty": "0.1"}, "lam must hold real numbers"),
        ({"x0": np.ones(3)}, "x0 has 3 entries"),
        ({"x0": changed(np.ones(20), 2, np.inf)}, "x0 has infinity at index 2"),
        ({"method": "newton"}, "method must be one of farsa, farsa-reference"),
        ({"tol": -1}, "tol must be"),
        ({"gap_tol": np.nan}, "gap_tol must be"),
        ({"max_iter": 1.5}, "max_iter must be a whole number"),
        ({"max_time": "1"}, "max_time must be"),
        ({"threads": 0}, "threads must be"),
        ({"threads": 10**6}, "threads must be"),
        ({"callback": 3}, "callback must be"),
        ({"options": {"colour": 1}}, "unknown key 'colour'.* subproblem"),
        ({"options": {"subproblem": "qr"}}, r"options\['subproblem'\] must be one of"),
        ({"options": {"xi": 1}, "method": "farsa-reference"}, r"options\['xi'\] must be below 1"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        farsa.solve(farsa.Logistic(X, LABELS), **{"penalty": 0.1} | arguments)
