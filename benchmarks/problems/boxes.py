"""Quadratics between bounds like Robinson's, and the products with H that two methods need.

The slides do not say how their problems were drawn. Here H has eigenvalues spread evenly in the
logarithm, a tenth of them negated if it is nonconvex, and is turned by random plane rotations.
"""

import numpy as np
import scipy.sparse as sp

import farsa

TOL = 1e-6
MOST_PRODUCTS = 10_000  # for projected gradient
LAYERS = 2  # of rotations; each doubles the entries in a row of the eigenvectors

# (convex, n, log10 of the condition): the slides' mean products; their PGM's % solved and mean.
PRINTED = {
    (True, 100, 2): (54.6, 100, 104), (True, 100, 4): (125, 100, 525),
    (True, 100, 6): (132, 100, 645), (True, 100, 8): (100, 100, 874),
    (True, 1000, 2): (111, 100, 230), (True, 1000, 4): (415, 100, 4640),
    (True, 1000, 6): (1230, 84, 29500), (True, 1000, 8): (1300, 60, 44600),
    (False, 100, 2): (85.7, 100, 139), (False, 100, 4): (145, 98, 4510),
    (False, 100, 6): (165, 94, 19600), (False, 100, 8): (131, 92, 20500),
    (False, 1000, 2): (328, 100, 28800), (False, 1000, 4): (744, 98, 11500),
    (False, 1000, 6): (1540, 98, 69800), (False, 1000, 8): (1640, 50, 65700),
}  # fmt: skip

Box = tuple[sp.csr_array, np.ndarray, np.ndarray, np.ndarray]


def problem(convex: bool, n: int, digits: int, seed: int) -> Box:
    """H, c and the bounds. The stationary point without bounds has half its entries outside."""
    random = np.random.default_rng([convex, n, digits, seed])
    eigenvalues = np.logspace(0, digits, n)
    if not convex:
        eigenvalues[random.choice(n, n // 10, replace=False)] *= -1
    H = sp.diags_array(eigenvalues).tocsr()
    for _ in range(LAYERS):
        i, j = random.permutation(n).reshape(2, -1)
        angles = random.uniform(0, 2 * np.pi, n // 2)
        cos, sin = np.cos(angles), np.sin(angles)
        turn = sp.csr_array((np.r_[cos, sin, -sin, cos], (np.r_[i, i, j, j], np.r_[i, j, i, j])))
        H = turn @ H @ turn.T
    return (H + H.T) / 2, H @ random.uniform(-2, 2, n), -np.ones(n), np.ones(n)


def is_solved(box: Box, x: np.ndarray, gradient: np.ndarray) -> bool:
    """`solve_bqp`'s own rule, worked out afresh. At the start, 0, the gradient is -c."""
    _, c, lower, upper = box
    projected = gradient * np.where(gradient > 0, x > lower, x < upper)
    return projected @ projected <= TOL**2 * (c @ c)


def projected_gradient(box: Box) -> int | None:
    """The products that it needs, with an Armijo search from twice the last step; or None."""
    H, c, lower, upper = box
    x, gradient, step = np.zeros(len(c)), -c, 1 / abs(H).max()
    for products in range(1, MOST_PRODUCTS + 1):
        trial = np.minimum(np.maximum(x - step * gradient, lower), upper)
        move = trial - x
        change = H @ move
        if 0.99 * (gradient @ move) + move @ change / 2 > 0:
            step /= 2
            continue
        x, gradient, step = trial, gradient + change, 2 * step
        if is_solved(box, x, gradient):
            return products
    return None


def subspace_method(box: Box) -> int | None:
    H, c, lower, upper = box
    result = farsa.solve_bqp(*box, tol=TOL, threads=1)
    feasible = (lower <= result.x).all() and (result.x <= upper).all()
    solved = result.converged and feasible and is_solved(box, result.x, H @ result.x - c)
    return result.counts["values"] + result.counts["hessian_products"] if solved else None
