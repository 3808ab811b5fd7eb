"""The compiled loops against NumPy."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import STORAGES
from scipy.special import entr, expit

from farsa.kernels import cholesky, gram, orthant
from farsa.kernels.elimination import Factor
from farsa.kernels.likelihoods import LogisticError
from farsa.kernels.row_maps import Weighted
from farsa.kernels.sandwich import Sandwich
from farsa.matrices import as_matrix

SHAPES = [(1, 1), (1, 9), (9, 1), (37, 5), (5, 37), (700, 131), (130, 420), (9001, 30)]


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("entries", ["float64", "float32", "ones"])
def test_products_on_all_columns_and_on_subsets(storage, entries):
    random = np.random.default_rng(0)
    for height, width in SHAPES[: 5 if storage in ("LIL", "CSR, unsorted") else None]:
        X = random.standard_normal((height, width)) * (random.random((height, width)) < 0.3)
        X = (X != 0).astype(float) if entries == "ones" else X.astype(entries)
        whole = as_matrix(STORAGES[storage](X), "X")
        check_products(whole, X.astype(float), random)
        for share in (0.1, 0.7, 1.0):
            columns = np.sort(random.choice(width, math.ceil(share * width), replace=False))
            check_products(whole.take(columns), X[:, columns].astype(float), random)


def check_products(matrix, X, random):
    v, u = random.standard_normal(X.shape[1]), random.standard_normal(len(X))
    weights = random.random(len(X)) * (random.random(len(X)) < 0.8)
    hessian = X.T @ (weights[:, None] * X)
    close = {"rtol": 1e-11, "atol": 1e-11}
    np.testing.assert_allclose(matrix.times(v), X @ v, **close)
    np.testing.assert_allclose(matrix.transposed_times(u), X.T @ u, **close)
    np.testing.assert_allclose(matrix.squares(weights), hessian.diagonal(), **close)
    np.testing.assert_allclose(matrix.gram(weights), hessian, **close)
    rough = matrix.gram(weights, hessian.diagonal() + 1)
    np.testing.assert_allclose(rough, hessian, atol=1e-5 * hessian.max())
    _, product, squares = matrix.fused(v, Weighted(weights), squares=True)
    np.testing.assert_allclose(product, hessian @ v, **close)
    np.testing.assert_allclose(squares, hessian.diagonal(), **close)


def test_logistic_terms_keep_full_precision_at_every_margin():
    margins = np.concatenate(
        [np.linspace(-700, 700, 1401), np.linspace(-3, 3, 601), [1e-300, -1e300]]
    )
    for margin in margins:
        terms = LogisticError(np.array([-1.0]), np.ones(1))
        assert terms.map(np.array([-margin])) == pytest.approx(np.logaddexp(0, -margin), 2e-15, 0)
        assert terms.slopes[0] == pytest.approx(expit(-margin), 2e-15, 0)
        if margin > -27:
            assert terms.curvatures[0] == pytest.approx(expit(margin) * expit(-margin), 2e-15, 0)


def test_entropy():
    p = np.concatenate([[0, 1, 1e-200], np.random.default_rng(0).random(20_001)])
    weights = np.full(len(p), 0.25)
    for scale in (0.0, 0.3, 1.0):
        expected = weights @ (entr(scale * p) + entr(1 - scale * p))
        kernel, table = LogisticError(np.ones(len(p)), weights), (-p * weights)[None]
        assert kernel.dual_values(table, np.array([scale])) == pytest.approx(expected, 1e-13)


@given(st.integers(0, 2**32))
def test_measures_follow_the_cases_of_section_4_1_1(seed):
    random = np.random.default_rng(seed)
    x = random.standard_normal(20) * (random.random(20) < 0.6)
    g, lam = 2 * random.standard_normal(20), random.random(20)
    beta = np.select([(x == 0) & (g + lam < 0), (x == 0) & (g - lam > 0)], [g + lam, g - lam])
    phi = np.select(
        [x == 0, (x > 0) & (g + lam > 0), (x < 0) & (g - lam < 0)],
        [
            0,
            np.minimum(g + lam, np.maximum(x, g - lam)),
            np.maximum(g - lam, np.minimum(x, g + lam)),
        ],
        g + lam * np.sign(x),
    )
    both, *norms = orthant.measures(x, g, lam, lam, np.ones(20))
    np.testing.assert_array_equal(both, beta + phi)
    np.testing.assert_allclose(norms, [np.linalg.norm(beta), np.linalg.norm(phi)])


def test_projection_zeroes_only_strict_reversals():
    x, direction = np.array([1.0, -1, 1, 1]), np.array([-4.0, 4, -2, -4])
    projected, reversals = orthant.project(x, direction, 0.5, np.array([1.0, -1, 1, 0]))
    assert (projected.tolist(), reversals) == ([0, 0, 0, -1], 2)


@given(st.integers(0, 2**32))
def test_cholesky_descent_ends_at_the_minimum_of_a_face(seed):
    random = np.random.default_rng(seed)
    root, start, start_gradient = (random.standard_normal(shape) for shape in [(40, 25), 25, 25])
    hessian, lam = root.T @ root, 20 * random.random(25)
    x, gradient = start.copy(), start_gradient.copy()
    support = cholesky.ordered_support(hessian, x, lam, lam)
    factor = cholesky.factorise(hessian, support, 0.0)
    removed = cholesky.descend(hessian, factor, support, x, gradient, lam, lam)

    assert removed == np.sum(x == 0) > 0
    assert (x * start >= 0).all()
    np.testing.assert_allclose(gradient, start_gradient + hessian @ (x - start), atol=1e-10)
    np.testing.assert_allclose((gradient + lam * np.sign(x))[x != 0], 0, atol=1e-10)


def test_thinned_weights_are_unbiased_even_for_periodic_rows():
    weights = np.tile([1.0, 0.1, 0.0, 30.0], 100_000)
    thinned = gram.thin(weights, weights.sum() / 5, None).reshape(-1, 4)
    np.testing.assert_allclose(thinned.mean(axis=0), [1, 0.1, 0, 30], rtol=0.06)
    np.testing.assert_allclose((thinned > 0).mean(axis=0), [0.2, 0.02, 0, 1], rtol=0.06)


def sparse_definite(random, size, density):
    A = np.triu(random.standard_normal((size, size)) * (random.random((size, size)) < density), 1)
    A += A.T
    return A + (0.1 - np.linalg.eigvalsh(A)[0]) * np.eye(size)


@pytest.mark.parametrize("size", [1, 2, 33, 150])
@pytest.mark.parametrize("density", [0, 0.03, 1])
def test_elimination_gives_the_determinant_and_the_inverse(size, density):
    A = sparse_definite(np.random.default_rng(size), size, density)
    places = tuple(map(np.ascontiguousarray, np.triu_indices(size)))
    factor = Factor(size, *places, A[places])
    assert factor.log_determinant == pytest.approx(np.linalg.slogdet(A)[1], 1e-12)
    np.testing.assert_allclose(factor.inverse(), np.linalg.inv(A), atol=1e-11)
    assert Factor(size, *places, (A - 0.11 * np.eye(size))[places]).log_determinant == -np.inf


@pytest.mark.parametrize("size", [1, 31, 32, 150])
@pytest.mark.parametrize(("single", "error"), [(False, 1e-13), (True, 1e-5)])
def test_the_sandwich_at_any_scale(size, single, error):
    random = np.random.default_rng(size)
    units = 10 ** random.uniform(-40, 40, size)
    W, V = np.linalg.inv(sparse_definite(random, size, 0.1)), sparse_definite(random, size, 0.1)
    places, scales = tuple(map(np.ascontiguousarray, np.triu(V).nonzero())), np.outer(units, units)
    product = Sandwich(W * scales, *places, single).times((V / scales)[places]) / scales[places]
    expected = (W @ V @ W)[places]
    np.testing.assert_allclose(product, expected, rtol=0, atol=error * abs(expected).max())


@pytest.mark.parametrize("classes", [4, 8, 12, 20, 24, 44])
@pytest.mark.parametrize("storage", ["C order", "Fortran order", "CSR"])
def test_the_softmax_product(classes, storage):
    random = np.random.default_rng(classes)
    X = random.standard_normal((3000, 40)) * (random.random((3000, 40)) < 0.2)
    table, weights = random.standard_normal((40, classes)), random.random(3000).round(1)
    P, Z = random.dirichlet(np.ones(classes), 3000), X @ table
    expected = X.T @ (weights[:, None] * P * (Z - np.sum(P * Z, axis=1, keepdims=True)))
    product = as_matrix(STORAGES[storage](X), "X").softmax_product(table, P, weights)
    np.testing.assert_allclose(product, expected, atol=1e-10)


@pytest.mark.parametrize("entries", ["float64", "float32"])
@pytest.mark.parametrize("shape", [*SHAPES, (13, 4099)])
@pytest.mark.parametrize("storage", ["C order", "Fortran order", "strided", "CSR", "CSC"])
def test_several_transposed_products_at_once(shape, entries, storage):
    random = np.random.default_rng(0)
    X = (random.standard_normal(shape) * (random.random(shape) < 0.5)).astype(entries)
    vectors, (centres, factors) = (
        random.standard_normal((11, shape[0])),
        random.random((2, shape[1])),
    )
    products = np.empty((11, shape[1] + 1))
    packed = as_matrix(STORAGES[storage](X), "X").packed(change=(centres, factors))
    packed.transposed_times_each(vectors, products)
    design = np.column_stack([(X - centres) * factors, np.ones(shape[0])])
    np.testing.assert_allclose(products, vectors @ design, atol=1e-10)
