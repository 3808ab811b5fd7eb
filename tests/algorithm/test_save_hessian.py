"""Algorithm 8, and the default method's cost model."""

import numpy as np
import pytest
import scipy.sparse as sp
from oracles import generate

import farsa


def choice(X, save_hessian="thesis", method="farsa-reference"):
    loss = farsa.LeastSquares(X, np.arange(1.0, X.shape[0] + 1), save_hessian)
    result = farsa.solve(loss, 0.5, method=method)
    assert (result.counts["hessians"] > 0) == result.hessian.saved
    return result.hessian


@pytest.mark.parametrize("storage", [np.array, sp.csr_matrix, sp.csc_matrix])
@pytest.mark.parametrize(
    ("save_hessian", "method"),
    [("thesis", "farsa-reference"), ("auto", "farsa-reference"), ("thesis", "farsa")],
)
def test_costs_worked_by_hand(storage, save_hessian, method):
    # N = 4, n = 3, nnz = 6. Rows need 1 + 0 + 1 + 1 additions, and columns 2 + 0 + 2.
    X = np.array([[1.0, 0, 2], [0, 0, 0], [3, 0, 4], [5, 0, 7]])
    found = choice(storage(X), save_hessian, method)
    assert found.cost_saved == pytest.approx(90 - 10 + 5 / 3 * 6 + 5 / 6 * 4)  # 93.33
    assert found.cost_unsaved == pytest.approx(80 + 10 / 3 * (3 + 4))  # 103.33
    assert (found.saved, found.rule) == (True, "thesis")


@pytest.mark.parametrize(("rows", "saved"), [(30, True), (45, False)])
def test_the_thesis_saves_only_below_about_forty_rows(rows, saved):
    found = choice(generate(rows=rows, columns=2, density=1)[0])
    assert found.cost_saved == pytest.approx(100 / 3 + (rows + 1) * (rows - 1 / 3))
    assert found.cost_unsaved == pytest.approx(110 / 3 * rows - 20 / 3)
    assert found.saved == saved


def test_the_thesis_never_saves_ten_thousand_variables():
    assert not choice(sp.eye(3, 10_000, format="csr")).saved


@pytest.mark.parametrize("method", ["farsa", "farsa-reference"])
@pytest.mark.parametrize("forced", [True, False])
def test_forcing(method, forced):
    found = choice(generate()[0], forced, method)
    assert (found.saved, found.rule) == (forced, "forced")


@pytest.mark.parametrize("loss", [farsa.LeastSquares, farsa.Logistic])
def test_the_cost_model_saves_few_columns_and_not_many_sparse_ones(loss):
    tall, _, labels = generate(rows=5000, columns=20)
    many = sp.random(5000, 3000, 0.005, "csr", random_state=0)
    for X, saved in ((tall, True), (many, False)):
        lam = 0.02 * abs(loss(X, labels).at(np.zeros(X.shape[1])).gradient).max()
        found = farsa.solve(loss(X, labels), lam).hessian
        assert (found.saved, found.rule) == (saved, "cost model")
        assert (found.cost_saved < found.cost_unsaved) == saved
