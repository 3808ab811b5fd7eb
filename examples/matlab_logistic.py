"""Sparse logistic regression by the reference method: matlab_logistic.m, line for line."""

import numpy as np

from matlab_compat import farsa, farsa_logistic, farsa_options

X = np.cos(np.outer(np.arange(1, 201), np.arange(1, 11) ** 1.5))
y = np.sign(X[:, 1] - 2 * X[:, 4] + np.sin(np.arange(1, 201) ** 2))

options = farsa_options()
options.tolerance = 1e-7
options.print_level = 0
x, info = farsa(farsa_logistic(X, y), 0.03, options)

print(f"objective {info.objective:.9f} after {info.iterations} iterations")
print(*(f"x({j + 1}) = {x[j]:.6f}" for j in np.flatnonzero(x)), sep="\n")
