"""Robust regression with a loss of your own: matlab_custom_loss.m, line for line."""

# ruff: noqa: E731
import numpy as np

from matlab_compat import farsa, farsa_options, farsa_smooth

A = np.cos(np.outer(np.arange(1, 81), np.arange(1, 13) ** 1.5))
b = 1.5 * A[:, 2] - A[:, 7] + 20 * (np.arange(1, 81) % 16 == 0)  # five outliers

soft = lambda x: np.sqrt(1 + (A @ x - b) ** 2)
value = lambda x: np.sum(soft(x))
gradient = lambda x: A.T @ ((A @ x - b) / soft(x))
hessp = lambda x, v: A.T @ ((A @ v) / soft(x) ** 3)
x, info = farsa(farsa_smooth(12, value, gradient, hessp), 5, farsa_options("print_level", 0))

print(f"objective {info.objective:.7f} after {info.iterations} iterations")
print(*(f"x({j + 1}) = {x[j]:.6f}" for j in np.flatnonzero(x)), sep="\n")
